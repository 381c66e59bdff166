import { cameOverABridge, ReplyBudget, type Resident, residentReply } from "../../simulation/residents.js";
import type { Member, Post, World } from "./world.js";

const REPLY_DELAY_MS = 200;

const RESIDENTS: (Resident & { room: string })[] = [
  { name: "Greeter (simulated)", room: "general", tip: "Move to the area workshop to meet the Tinkerer." },
  {
    name: "Tinkerer (simulated)",
    room: "workshop",
    tip: "The command create_room makes a room of your own.",
  },
];

/** Adds rooms with a resident in each, who answers there and in DMs. Returns how to stop them. */
export function addResidents(world: World): () => void {
  const budget = new ReplyBudget();
  const timers = new Set<NodeJS.Timeout>();
  const residents = new Map<Member, Resident>();
  for (const resident of RESIDENTS) {
    const { id: roomId } =
      world.rooms.get(resident.room) ?? world.addRoom(resident.room, { id: resident.room });
    const member = world.addMember(resident.name, "user", {
      online: true,
      position: { x: 2, y: 0, z: 3, roomId },
    });
    world.join(member, roomId);
    residents.set(member, resident);
  }
  world.addRoom("announcements", { id: "announcements", humansOnly: true });

  world.on("posted", ({ sender, roomId, content, threadId }: Post) => {
    if (residents.has(sender) || cameOverABridge(content)) return;
    for (const [member, resident] of residents) {
      if (!world.rooms.get(roomId)?.members.has(member.id) || !budget.take(sender.id)) continue;
      const timer = setTimeout(() => {
        timers.delete(timer);
        world.post({ roomId, sender: member, content: residentReply(resident, content), threadId });
      }, REPLY_DELAY_MS);
      timers.add(timer);
    }
  });
  return () => {
    for (const timer of timers) clearTimeout(timer);
  };
}
