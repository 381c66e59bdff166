import assert from "node:assert/strict";
import { graphemes, measureText } from "../adapter/text.js";
import { type Position, samePosition } from "../model/entity.js";
import { checkBody, checkNotice, checkTerrain } from "./contract-senses.js";
import { answerWhisper, splitSafely } from "./contract-speech.js";
import { type Member, Trial } from "./contract-trial.js";
import type { ContractSubject } from "./contract-world.js";

const DEFAULT_ALPHABET = ["é", "e\u0301", "語", "👩‍👩‍👧‍👦", "🇳🇿", "ß", "𝄞", "ж"];
const UNLIMITED_TEXT_LENGTH = 3000;
const GARBAGE = [
  "",
  "not json",
  '{"type":',
  "null",
  "[]",
  "42",
  "{}",
  '{"type":42}',
  '{"type":"?","data":[null]}',
  "\0\ufffd\u202e",
];

export interface ContractCheck {
  name: string;
  /** Rejects, saying what went wrong, if the adapter breaks this part of the contract. */
  run(): Promise<void>;
}

async function expectUnsupported(
  trial: Trial,
  { client }: Member,
  verb: string,
  body: unknown,
): Promise<void> {
  assert.equal((await trial.attempt(client, verb, body)).body.code, "unsupported");
}

async function speakAndCollect(trial: Trial, member: Member, text: string): Promise<string[]> {
  await trial.act(member.client, "speak", { text });
  return trial.saidSoFar(member);
}

const CHECKS: Record<string, (trial: Trial) => Promise<void>> = {
  async join(trial) {
    // Said before there is a gateway, so it is history.
    const history = await trial.stir();
    const alpha = await trial.join();
    assert.equal((await trial.look(alpha)).self.agent, "alpha");
    await trial.expectNoticed(alpha);
    assert.ok(!(await trial.noticed(alpha)).includes(history), "history was replayed as news");
    await trial.act(alpha.client, "leave");
    assert.deepEqual((await alpha.client.get<{ avatars: unknown[] }>("/v1/me")).avatars, []);
  },

  async rejoin(trial) {
    const first = await trial.join();
    const bodies = await trial.world.bodies();
    assert.equal((await trial.join()).entity, first.entity, "joining twice gave another body");
    await trial.expectNoticed(first);
    await trial.act(first.client, "leave");
    const again = await trial.join();
    await trial.expectNoticed(again);
    await trial.wait(
      "the body from before leaving to be gone",
      async () => (await trial.world.bodies()) <= bodies,
    );
    await trial.expectNoRepeats(again);
  },

  async restart(trial) {
    const alpha = await trial.join();
    const bodies = await trial.world.bodies();
    await trial.expectNoticed(alpha);
    await trial.gateway.restart();
    assert.equal(
      (await trial.onlineAvatar(alpha.client)).entity,
      alpha.entity,
      "the avatar came back as someone else",
    );
    await trial.expectNoticed(alpha);
    await trial.expectNoRepeats(alpha);
    await trial.wait("the world to hold no second body", async () => (await trial.world.bodies()) <= bodies);
  },

  async move(trial) {
    const alpha = await trial.join();
    const { world } = trial;
    if (!(await trial.can("move"))) return expectUnsupported(trial, alpha, "move", { to: { x: 0, y: 0 } });
    assert.ok(world.destination && world.positionOf, "the contract world needs destination and positionOf()");
    const start = (await trial.look(alpha)).self.position;
    const reported = (await trial.act(alpha.client, "move", { to: world.destination })).position as Position;
    assert.ok(!samePosition(start, reported), "the move ended where it began");
    await trial.wait("the world to have the avatar where the move said", async () => {
      const real = await world.positionOf?.(alpha);
      return real && samePosition(reported, { ...reported, ...real });
    });
    assert.deepEqual((await trial.look(alpha)).self.position, reported, "look disagrees with the move");
  },

  async speak(trial) {
    const alpha = await trial.join();
    const text = 'Hello <there> & "everyone", it\'s 100% fine';
    if (!(await trial.can("speak"))) return expectUnsupported(trial, alpha, "speak", { text });
    assert.deepEqual(await speakAndCollect(trial, alpha, text), [text]);
  },

  async "long Unicode text"(trial) {
    const alpha = await trial.join();
    if (!(await trial.can("speak"))) return expectUnsupported(trial, alpha, "speak", { text: "語" });
    const limit = (await trial.describeWorld()).limits.text;
    const run = (trial.world.alphabet ?? DEFAULT_ALPHABET).join("");
    const wanted = limit
      ? (2.5 * limit.max) / measureText(run, limit.unit)
      : UNLIMITED_TEXT_LENGTH / run.length;
    const text = run.repeat(Math.min(Math.ceil(wanted), Math.floor(15_000 / run.length)));
    const parts = await speakAndCollect(trial, alpha, text);
    assert.deepEqual(
      parts.flatMap(graphemes),
      graphemes(text),
      "the text was cut, changed or split inside a character",
    );
    assert.ok(
      !limit || parts.every((part) => measureText(part, limit.unit) <= limit.max),
      "a part is over the limit",
    );
  },

  async "own echo"(trial) {
    const alpha = await trial.join();
    if (!(await trial.can("speak"))) return expectUnsupported(trial, alpha, "speak", { text: "Mine" });
    await trial.act(alpha.client, "speak", { text: "Mine" });
    const echoes = async (query: string): Promise<number> =>
      (await trial.noticed(alpha, query)).filter((text) => text === "Mine").length;
    await trial.wait("the avatar's own speech to show with own=true", () => echoes("own=true"));
    await trial.expectNoticed(alpha);
    assert.equal(await echoes("own=true"), 1, "its own speech was reported twice");
    assert.equal(await echoes(""), 0, "its own speech came back as someone else's");
  },

  async "reconnect without repeats"(trial) {
    const alpha = await trial.join();
    const bodies = await trial.world.bodies();
    await trial.expectNoticed(alpha);
    trial.proxy.drop();
    await trial.expectRecovery(alpha);
    await trial.expectNoRepeats(alpha);
    await trial.wait("the world to hold no second body", async () => (await trial.world.bodies()) <= bodies);
  },

  async "a silent socket"(trial) {
    await trial.startGateway({ timing: { silenceMs: 1500, requestMs: 2500 } });
    const alpha = await trial.join();
    await trial.expectNoticed(alpha);
    trial.proxy.mute();
    await trial.expectRecovery(alpha);
    await trial.expectNoRepeats(alpha);
  },

  async "garbage frames"(trial) {
    const alpha = await trial.join();
    await trial.expectNoticed(alpha);
    for (const frame of GARBAGE) await trial.world.sendGarbage(frame);
    await trial.expectRecovery(alpha);
    await trial.expectNoRepeats(alpha);
  },

  async "bad credentials"(trial) {
    const { noCredentials, badCredentials } = trial.world;
    assert.ok(
      noCredentials || badCredentials,
      "the contract world needs badCredentials, or noCredentials: true",
    );
    await trial.startGateway({ spoil: badCredentials ?? {} });
    if (noCredentials) return;
    await trial.wait("the world to fail, or the join to be refused", async () => {
      const { body } = await trial.attempt(trial.client("alpha"), "join");
      assert.notEqual(body.status, "done", "it joined with bad credentials");
      const { status, reason } = await trial.describeWorld();
      return body.code === "refused" || (status === "failed" && reason);
    });
  },

  async "privacy between two avatars"(trial) {
    const alpha = await trial.join("alpha");
    const beta = await trial.join("beta");
    assert.notEqual(alpha.entity, beta.entity, "two agents share one body");
    if (trial.world.whisper) {
      await trial.world.whisper(alpha, "FromOutside");
      await trial.wait("the whisper to arrive as direct speech", async () =>
        (await alpha.client.events("addressed=true")).some(
          ({ type, data }) => type === "speech.heard" && data.direct && data.text === "FromOutside",
        ),
      );
    }
    await trial.expectNoticed(beta);
    await trial.expectNoticed(alpha);
    const seen = JSON.stringify([await beta.client.events("own=true"), await trial.look(beta)]);
    assert.ok(!seen.includes("FromOutside"), "one avatar's whisper reached the other");
    await trial.expectNoRepeats(beta);
  },

  "a reply to a whisper": answerWhisper,

  "every part is inert": splitSafely,

  body: checkBody,

  notice: checkNotice,

  terrain: checkTerrain,

  // Every check ends with the search for secrets. This one first goes through all that might leak one.
  async "no secret in any event"(trial) {
    const alpha = await trial.join();
    const { world } = trial;
    assert.ok(world.noCredentials || world.secrets?.().length, "the contract world lists no secrets");
    await trial.join("beta");
    if (await trial.can("speak")) await trial.act(alpha.client, "speak", { text: "Hello" });
    if (await trial.can("move"))
      await trial.act(trial.client("beta"), "move", { to: trial.world.destination });
    trial.proxy.drop();
    await trial.expectRecovery(alpha);
  },
};

/**
 * The checks that every adapter should pass, for any test runner. Each starts its own world and a
 * real gateway. `patienceMs` is how long a check waits for any one thing.
 *
 * @example
 * for (const check of adapterContract({ adapter, start: startWorld })) test(check.name, check.run);
 */
export function adapterContract(
  subject: ContractSubject,
  options: { patienceMs?: number } = {},
): ContractCheck[] {
  return Object.entries(CHECKS).map(([name, check]) => ({
    name,
    async run(): Promise<void> {
      const trial = await Trial.begin(subject, options.patienceMs);
      try {
        await check(trial);
        await trial.expectNoSecrets();
      } finally {
        await trial.end();
      }
    },
  }));
}
