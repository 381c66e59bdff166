import assert from "node:assert/strict";
import { measureText } from "../adapter/text.js";
import type { Speech } from "../model/event.js";
import type { Harness, JoinedAgent } from "./contract-harness.js";

const QUESTION = "PrivateQuestion";
const ANSWER = "PrivateAnswer";
const COMMAND = "ping41";
const UNLIMITED_TEXT_LENGTH = 3000;
const MAX_TEXT_LENGTH = 15_000;

async function heardBy({ client }: JoinedAgent): Promise<Speech[]> {
  return (await client.events()).flatMap(({ type, data }) => (type === "speech.heard" ? data : []));
}

/** Checks that a reply to a whisper is whispered or refused, and that nobody else hears it. */
export async function answerWhisper(harness: Harness): Promise<void> {
  const alpha = await harness.join("alpha");
  const { world } = harness;
  if (!world.whisper || !(await harness.can("speak"))) return;
  const beta = await harness.join("beta");
  await world.whisper(alpha, QUESTION);
  const question = await harness.wait("the whisper to arrive", async () =>
    (await heardBy(alpha)).find(({ text }) => text === QUESTION),
  );
  const { body } = await harness.attempt(alpha.client, "speak", { text: ANSWER, replyTo: question.id });
  const said = await harness.saidSoFar(alpha);
  await harness.expectNoticed(beta);

  const isAnswer = (text: string): boolean => text.includes(ANSWER);
  const overheard = (await heardBy(beta)).some(({ text }) => isAnswer(text));
  // Without `whispered`, a world's `said` may list whispers too.
  const inPublic = (world.whispered !== undefined || !(await harness.can("whisper"))) && said.some(isAnswer);
  assert.ok(!overheard && !inPublic, "the answer to a whisper was said in public");
  if (!world.whispered || !(await harness.can("whisper"))) return;
  assert.equal(body.status, "done", `the answer to a whisper did not get done: ${body.detail}`);
  await harness.wait("the answer to be whispered", async () => (await world.whispered?.())?.some(isAnswer));
}

/** Checks that no part of split text exceeds the limit, runs as a command, or leaks from a whisper into public. */
export async function splitSafely(harness: Harness): Promise<void> {
  const alpha = await harness.join("alpha");
  if (!(await harness.can("speak"))) return;
  const limit = (await harness.describeWorld()).limits.text;
  const length = Math.min(limit ? Math.ceil(1.5 * limit.max) : UNLIMITED_TEXT_LENGTH, MAX_TEXT_LENGTH);
  const prefix = harness.world.commandPrefix ?? "/";
  /** Returns what the world received, or undefined if the text was refused, which also keeps it from running. */
  const say = async (text: string): Promise<string[] | undefined> => {
    const { body } = await harness.attempt(alpha.client, "speak", { text });
    const said = await harness.saidSoFar(alpha);
    return body.status === "done" ? said : undefined;
  };

  // If the world receives the command unchanged as speech, it has no chat commands to guard against.
  const [echo = ""] = (await say(prefix + COMMAND)) ?? [];
  const isGuarded = echo !== prefix + COMMAND;
  // An adapter's escape may itself start with the prefix, as when it doubles the prefix.
  const guard = echo.slice(0, Math.max(0, echo.indexOf(COMMAND)));
  const isCommand = (part: string): boolean =>
    part.startsWith(prefix) && !(guard.startsWith(prefix) && part.startsWith(guard));
  // Wherever this is cut, the next part starts with the prefix.
  const parts = await say(`a${prefix.repeat(Math.ceil(length / prefix.length))}${COMMAND}`);
  if (parts) {
    const ran = !parts.join("").includes(COMMAND) || (isGuarded && parts.some(isCommand));
    assert.ok(!ran, "a later part of long text reached the world as a command");
    assert.ok(
      !limit || parts.every((part) => measureText(part, limit.unit) <= limit.max),
      "a part is over the limit",
    );
  }
  if (await harness.can("whisper")) await whisperAtLength(harness, alpha, length);
}

async function whisperAtLength(harness: Harness, alpha: JoinedAgent, length: number): Promise<void> {
  const beta = await harness.join("beta");
  await harness.attempt(alpha.client, "speak", { text: "Short", to: beta.entity });
  await harness.expectNoticed(beta);
  // Not every test world carries a whisper from one avatar to another.
  if (!(await heardBy(beta)).some(({ text, direct }) => direct && text === "Short")) return;

  await harness.act(alpha.client, "speak", { text: `${"z".repeat(length)}!`, to: beta.entity });
  const pieces = await harness.wait("the end of a long whisper to arrive", async () => {
    const heard = (await heardBy(beta)).filter(({ text }) => /^z*!?$/.test(text));
    return heard.at(-1)?.text.endsWith("!") ? heard : undefined;
  });
  const whispered = pieces.flatMap(({ text, direct }) => (direct ? text : [])).join("");
  assert.equal(whispered.length, length + 1, "part of a long whisper was lost or said in public");
}
