/** Three holes in flying-squid, mended from outside. What passes through these is our own simulation. */
import type { Player, Server } from "flying-squid";

/** It sends the list of players to everyone but the newcomer, who then cannot see those already there. */
function sendPlayerList(server: Server): void {
  // It defines this function anew at each join.
  server.on("newPlayer", () => {
    server._sendPlayerList = (newcomer) => {
      const data = server.players.map(({ uuid, username, gameMode }) => ({
        uuid,
        name: username,
        properties: [],
        gamemode: gameMode,
        ping: 0,
      }));
      for (const { _client } of new Set([newcomer, ...server.players]))
        _client.write("player_info", { action: "add_player", data });
    };
  });
}

/** It expects a number where the request now decodes as a name, and sends no terrain after a respawn. */
function allowRespawning(server: Server): void {
  server.on("newPlayer", (player: Player) => {
    player._client.prependListener("client_command", (packet: { actionId: unknown }) => {
      if (packet.actionId === "perform_respawn") packet.actionId = 0;
    });
    player.on("requestRespawn_done", () => {
      player._unloadAllChunks();
      void player.worldSendRestOfChunks();
    });
  });
}

/** It has no whispers. These are worded as Mojang's server words them. */
function addWhispers(server: Server): void {
  for (const base of ["tell", "msg"]) {
    server.commands.add({
      base,
      info: "to whisper",
      usage: `/${base} <player> <message>`,
      action(line, { player }) {
        const [, name = "", text = ""] = /^(\S+) (.+)$/s.exec(line) ?? [];
        const listener = server.getPlayer(name);
        if (!listener) return "No player was found";
        const message = (way: string, other: Player): object => ({
          translate: `commands.message.display.${way}`,
          with: [{ text: other.username }, { text }],
        });
        listener.chat(message("incoming", player));
        player.chat(message("outgoing", listener));
        return undefined;
      },
    });
  }
}

export function mend(server: Server): void {
  sendPlayerList(server);
  allowRespawning(server);
  addWhispers(server);
}
