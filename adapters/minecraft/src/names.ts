const MAX_NAME_LENGTH = 16;
const MIN_NAME_LENGTH = 3;

export const PLAYER_NAME = /^\w{1,16}$/;

/** An agent's name as the game takes it. Its id stands in for a name without Latin letters or digits. */
export function toPlayerName(name: string, agent: string): string {
  const unaccented = name.normalize("NFKD").replace(/\p{M}/gu, "");
  return (/[a-z\d]/i.test(unaccented) ? unaccented : agent)
    .replace(/\W+/g, "_")
    .slice(0, MAX_NAME_LENGTH)
    .padEnd(MIN_NAME_LENGTH, "_");
}
