import { ReplyBudget, type Resident, residentReply } from "../../simulation/residents.js";
import type { World } from "./world.js";

// The game's usernames cannot hold brackets.
const GREETER: Resident = {
  name: "Greeter - simulated",
  tip: 'Move to Hearth Belt and run "mine", or to the system Far Ember.',
};
const TRADER: Resident = { name: "Trader - simulated", tip: 'Dock at a station to "sell" ore and "refuel".' };

/** Puts a greeter at the home station and a trader a jump away. Each answers what it hears. */
export function addResidents(world: World): void {
  const { galaxy, clock } = world;
  const budget = new ReplyBudget();
  const nextDoor = galaxy.system(galaxy.home.connections[0] ?? galaxy.home.system_id);
  for (const [resident, system] of [
    [GREETER, galaxy.home],
    [TRADER, nextDoor],
  ] as const) {
    const self = world.addPlayer(resident.name, { system, scripted: true });
    world.on("message", ({ sender, recipients, channel, content }) => {
      if (sender.scripted || !recipients.includes(self) || !budget.take(sender.id)) return;
      const recipient = channel === "private" ? sender : undefined;
      clock.after(1, () => world.say(self, residentReply(resident, content), channel, recipient));
    });
  }
}
