import assert from "node:assert/strict";
import { measureText } from "../adapter/text.js";
import type { Speech } from "../model/event.js";
import type { Member, Trial } from "./contract-trial.js";

const QUESTION = "PrivateQuestion";
const ANSWER = "PrivateAnswer";
const COMMAND = "ping41";
const UNLIMITED_TEXT_LENGTH = 3000;
const MAX_TEXT_LENGTH = 15_000;

async function heardBy({ client }: Member): Promise<Speech[]> {
  return (await client.events()).flatMap(({ type, data }) => (type === "speech.heard" ? data : []));
}

/** A reply to a whisper is whispered back or refused, and nobody else hears it. */
export async function answerWhisper(trial: Trial): Promise<void> {
  const alpha = await trial.join("alpha");
  const { world } = trial;
  if (!world.whisper || !(await trial.can("speak"))) return;
  const beta = await trial.join("beta");
  await world.whisper(alpha, QUESTION);
  const question = await trial.wait("the whisper to arrive", async () =>
    (await heardBy(alpha)).find(({ text }) => text === QUESTION),
  );
  const { body } = await trial.attempt(alpha.client, "speak", { text: ANSWER, replyTo: question.id });
  const said = await trial.saidSoFar(alpha);
  await trial.expectNoticed(beta);

  const isAnswer = (text: string): boolean => text.includes(ANSWER);
  const overheard = (await heardBy(beta)).some(({ text }) => isAnswer(text));
  // Without `whispered`, a world's `said` may list whispers too.
  const inPublic = (world.whispered !== undefined || !(await trial.can("whisper"))) && said.some(isAnswer);
  assert.ok(!overheard && !inPublic, "the answer to a whisper was said in public");
  if (!world.whispered || !(await trial.can("whisper"))) return;
  assert.equal(body.status, "done", `the answer to a whisper did not get done: ${body.detail}`);
  await trial.wait("the answer to be whispered", async () => (await world.whispered?.())?.some(isAnswer));
}

/** However long text is split, no part of it is over the limit, runs as a command or leaves a whisper. */
export async function splitSafely(trial: Trial): Promise<void> {
  const alpha = await trial.join("alpha");
  if (!(await trial.can("speak"))) return;
  const limit = (await trial.describeWorld()).limits.text;
  const length = Math.min(limit ? Math.ceil(1.5 * limit.max) : UNLIMITED_TEXT_LENGTH, MAX_TEXT_LENGTH);
  const prefix = trial.world.commandPrefix ?? "/";
  /** Undefined if the text is refused, which is one way to keep it from running. */
  const say = async (text: string): Promise<string[] | undefined> => {
    const { body } = await trial.attempt(alpha.client, "speak", { text });
    const said = await trial.saidSoFar(alpha);
    return body.status === "done" ? said : undefined;
  };

  // Where a command comes back as it was sent, the world has none.
  const [echo = ""] = (await say(prefix + COMMAND)) ?? [];
  const isGuarded = echo !== prefix + COMMAND;
  // A guard may keep the prefix in front, as doubling it does.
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
  if (await trial.can("whisper")) await whisperAtLength(trial, alpha, length);
}

async function whisperAtLength(trial: Trial, alpha: Member, length: number): Promise<void> {
  const beta = await trial.join("beta");
  await trial.attempt(alpha.client, "speak", { text: "Short", to: beta.entity });
  await trial.expectNoticed(beta);
  // Not every test world carries a whisper from one avatar to another.
  if (!(await heardBy(beta)).some(({ text, direct }) => direct && text === "Short")) return;

  await trial.act(alpha.client, "speak", { text: `${"z".repeat(length)}!`, to: beta.entity });
  const pieces = await trial.wait("the end of a long whisper to arrive", async () => {
    const heard = (await heardBy(beta)).filter(({ text }) => /^z*!?$/.test(text));
    return heard.at(-1)?.text.endsWith("!") ? heard : undefined;
  });
  const whispered = pieces.flatMap(({ text, direct }) => (direct ? text : [])).join("");
  assert.equal(whispered.length, length + 1, "part of a long whisper was lost or said in public");
}
