import { parseFrame, path, WorldgateError, z } from "worldgate/adapter";
import type { DataApi } from "./api.js";
import type { RobotAvatar } from "./config.js";
import { Refusal } from "./wire.js";

const STORAGE_KEY = "callback";

/** Points the robot at `url`. Returns false, with nothing changed, if the token may not do that. */
async function register(avatar: RobotAvatar, api: DataApi, url: string): Promise<boolean> {
  const { clientId, ownerToken } = avatar.account;
  const robot = path`/api/robots/${clientId}`;
  // Both requests are harmless to repeat.
  const request = {
    headers: { authorization: `Bearer ${ownerToken ?? (await api.token())}` },
    readOnly: true,
  };
  const changed = await api.http("PUT", `${robot}/url`, { ...request, json: { url } });
  if (!changed.ok) {
    const failure = changed.error(parseFrame(Refusal, changed.json).error);
    if (failure.code !== "refused") throw failure;
    avatar.log.warn("the callback address was not registered; give the account a valid ownerToken", {
      reason: failure.message,
    });
    return false;
  }
  const verified = await api.http("POST", `${robot}/verify`, request);
  if (!verified.ok) {
    const detail =
      `Wave could not verify the gateway's callback address (HTTP ${verified.status}), and gives the robot ` +
      "no token until it has. Ask the host to check that Wave can reach publicUrl, then join again.";
    throw new WorldgateError("world_offline", detail);
  }
  await avatar.storage.set(STORAGE_KEY, url);
  return true;
}

/** Proves the account, claims its entity, and has the server call `url` if there is one. */
export async function signIn(avatar: RobotAvatar, api: DataApi, url: string | undefined): Promise<void> {
  let registered = false;
  try {
    await api.token();
  } catch (error) {
    // A robot without a verified address gets no token, and its owner can mend that.
    if (url === undefined || !avatar.account.ownerToken || !WorldgateError.is(error, "refused")) throw error;
    registered = await register(avatar, api, url);
    await api.token();
  }
  avatar.claim(avatar.account.clientId);
  if (url === undefined || registered) return;
  if (avatar.resumed && (await avatar.storage.get(STORAGE_KEY, z.string())) === url) return;
  await register(avatar, api, url);
}
