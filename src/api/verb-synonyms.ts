const SYNONYMS = {
  join: ["enter", "connect", "login", "spawn"],
  leave: ["exit", "quit", "disconnect", "logout"],
  look: ["see", "observe", "view", "scan"],
  move: ["walk", "go", "goto", "travel"],
  speak: ["say", "talk", "chat", "tell", "whisper", "send", "message", "messages", "reply"],
  listen: ["hear", "poll"],
};

/** The verb that a caller meant by another word for it, or else the word itself. */
export function asVerb(word: string): string {
  return Object.entries(SYNONYMS).find(([, others]) => others.includes(word.toLowerCase()))?.[0] ?? word;
}
