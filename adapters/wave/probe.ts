import {
  type ProbeContext,
  type ProbeResult,
  parseEach,
  safeParseFrame,
  WorldgateError,
} from "worldgate/adapter";
import { DataApi } from "./api.js";
import type { Account, Settings } from "./config.js";
import { conversationOf } from "./ids.js";
import { searchInbox } from "./inbox.js";
import { Blip, FetchedWave } from "./wire.js";

/** Gets a token, which leaves the robot's others valid, and reads. The callback address is not touched. */
export async function probe(context: ProbeContext<Account>, settings: Settings): Promise<ProbeResult> {
  const { account } = context;
  if (!account) return { untried: "No robot account is configured, and Wave shows nothing without one." };
  const api = new DataApi(context, account, settings.url);
  const inbox = await searchInbox(context, api, settings, () => {});
  const found = `The robot got a token and found ${inbox.size} wave(s)`;
  // The server cannot send a wave that has no blips.
  const latest = [...inbox.values()].find(({ blipCount }) => blipCount !== 0);
  if (!latest) return `${found}.`;

  const params = conversationOf(latest.waveId);
  const [outcome] = await api.batch([{ method: "robot.fetchWave", params }], true);
  const wave = safeParseFrame(FetchedWave, outcome?.data).data;
  if (!wave) {
    const reason = outcome?.error ?? "the reply held no wave";
    throw new WorldgateError("world_offline", `${found}, but could not fetch one (${reason}).`);
  }
  return `${found}, and read ${parseEach(context, Blip, Object.values(wave.blips)).length} blip(s) of one.`;
}
