import { ReplyBudget, type Resident, residentReply } from "../../simulation/residents.js";
import { DOMAIN, type Wave, type World } from "./world.js";

// An address cannot hold spaces or brackets.
const RESIDENTS: (Resident & { title: string; opening: string })[] = [
  {
    name: "editor.simulated",
    tip: 'Speak with "replaces" and the id of your own speech to rewrite it.',
    title: "Drafts",
    opening: "A simulated wave for trying out edits.",
  },
  {
    name: "greeter.simulated",
    tip: 'Speak with "replyTo" to answer in a thread, or move to the wave "Drafts".',
    title: "Lobby",
    opening: "Welcome to this simulated wave. Say something!",
  },
];

/** Gives each resident a wave, where it answers robots. The lobby comes last. */
export function settleResidents(world: World): Wave[] {
  const budget = new ReplyBudget();
  return RESIDENTS.map((resident) => {
    const address = `${resident.name}@${DOMAIN}`;
    const home = world.create(address, [], resident.title, resident.opening);
    world.on("event", (wave, { type, modifiedBy, properties }) => {
      if (type !== "WAVELET_BLIP_CREATED" || !modifiedBy.includes("-bot@")) return;
      const blip = wave.blips.get(String(properties.newBlipId));
      if (!blip?.content.trim() || !wave.participants.includes(address) || !budget.take(modifiedBy)) return;
      const answer = `@${modifiedBy.split("@")[0]} ${residentReply(resident, blip.content)}`;
      world.post(wave, address, answer, { after: blip.blipId });
    });
    return home;
  });
}
