import assert from "node:assert/strict";
import { graphemes, measureText } from "../adapter/text.js";
import { type Position, samePosition } from "../model/entity.js";
import { Harness, type JoinedAgent } from "./contract-harness.js";
import { checkBody, checkNotice, checkTerrain } from "./contract-senses.js";
import { answerWhisper, splitSafely } from "./contract-speech.js";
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
  harness: Harness,
  { client }: JoinedAgent,
  verb: string,
  body: unknown,
): Promise<void> {
  assert.equal((await harness.attempt(client, verb, body)).body.code, "unsupported");
}

async function speakAndCollect(harness: Harness, joined: JoinedAgent, text: string): Promise<string[]> {
  await harness.act(joined.client, "speak", { text });
  return harness.saidSoFar(joined);
}

const CHECKS: Record<string, (harness: Harness) => Promise<void>> = {
  async join(harness) {
    // This happens before the gateway starts, so the adapter must treat it as history.
    const history = await harness.causeEvent();
    const alpha = await harness.join();
    assert.equal((await harness.look(alpha)).self.agent, "alpha");
    await harness.expectNoticed(alpha);
    assert.ok(!(await harness.noticed(alpha)).includes(history), "history was replayed as news");
    await harness.act(alpha.client, "leave");
    assert.deepEqual((await alpha.client.get<{ avatars: unknown[] }>("/v1/me")).avatars, []);
  },

  async rejoin(harness) {
    const first = await harness.join();
    const bodies = await harness.world.bodies();
    assert.equal((await harness.join()).entity, first.entity, "joining twice gave another body");
    await harness.expectNoticed(first);
    await harness.act(first.client, "leave");
    const again = await harness.join();
    await harness.expectNoticed(again);
    await harness.wait(
      "the body from before leaving to be gone",
      async () => (await harness.world.bodies()) <= bodies,
    );
    await harness.expectNoRepeats(again);
  },

  async restart(harness) {
    const alpha = await harness.join();
    const bodies = await harness.world.bodies();
    await harness.expectNoticed(alpha);
    await harness.gateway.restart();
    assert.equal(
      (await harness.onlineAvatar(alpha.client)).entity,
      alpha.entity,
      "the avatar came back as someone else",
    );
    await harness.expectNoticed(alpha);
    await harness.expectNoRepeats(alpha);
    await harness.wait(
      "the world to hold no second body",
      async () => (await harness.world.bodies()) <= bodies,
    );
  },

  async move(harness) {
    const alpha = await harness.join();
    const { world } = harness;
    if (!(await harness.can("move")))
      return expectUnsupported(harness, alpha, "move", { to: { x: 0, y: 0 } });
    assert.ok(world.destination && world.positionOf, "the contract world needs destination and positionOf()");
    const start = (await harness.look(alpha)).self.position;
    const reported = (await harness.act(alpha.client, "move", { to: world.destination }))
      .position as Position;
    assert.ok(!samePosition(start, reported), "the move ended where it began");
    await harness.wait("the world to have the avatar where the move said", async () => {
      const real = await world.positionOf?.(alpha);
      return real && samePosition(reported, { ...reported, ...real });
    });
    assert.deepEqual((await harness.look(alpha)).self.position, reported, "look disagrees with the move");
  },

  async speak(harness) {
    const alpha = await harness.join();
    const text = 'Hello <there> & "everyone", it\'s 100% fine';
    if (!(await harness.can("speak"))) return expectUnsupported(harness, alpha, "speak", { text });
    assert.deepEqual(await speakAndCollect(harness, alpha, text), [text]);
  },

  async "long Unicode text"(harness) {
    const alpha = await harness.join();
    if (!(await harness.can("speak"))) return expectUnsupported(harness, alpha, "speak", { text: "語" });
    const limit = (await harness.describeWorld()).limits.text;
    const run = (harness.world.alphabet ?? DEFAULT_ALPHABET).join("");
    const wanted = limit
      ? (2.5 * limit.max) / measureText(run, limit.unit)
      : UNLIMITED_TEXT_LENGTH / run.length;
    const text = run.repeat(Math.min(Math.ceil(wanted), Math.floor(15_000 / run.length)));
    const parts = await speakAndCollect(harness, alpha, text);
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

  async "own echo"(harness) {
    const alpha = await harness.join();
    if (!(await harness.can("speak"))) return expectUnsupported(harness, alpha, "speak", { text: "Mine" });
    await harness.act(alpha.client, "speak", { text: "Mine" });
    const echoes = async (query: string): Promise<number> =>
      (await harness.noticed(alpha, query)).filter((text) => text === "Mine").length;
    await harness.wait("the avatar's own speech to show with own=true", () => echoes("own=true"));
    await harness.expectNoticed(alpha);
    assert.equal(await echoes("own=true"), 1, "its own speech was reported twice");
    assert.equal(await echoes(""), 0, "its own speech came back as someone else's");
  },

  async "reconnect without repeats"(harness) {
    const alpha = await harness.join();
    const bodies = await harness.world.bodies();
    await harness.expectNoticed(alpha);
    harness.proxy.drop();
    await harness.expectRecovery(alpha);
    await harness.expectNoRepeats(alpha);
    await harness.wait(
      "the world to hold no second body",
      async () => (await harness.world.bodies()) <= bodies,
    );
  },

  async "a silent socket"(harness) {
    await harness.startGateway({ timing: { silenceMs: 1500, requestMs: 2500 } });
    const alpha = await harness.join();
    await harness.expectNoticed(alpha);
    harness.proxy.mute();
    await harness.expectRecovery(alpha);
    await harness.expectNoRepeats(alpha);
  },

  async "garbage frames"(harness) {
    const alpha = await harness.join();
    await harness.expectNoticed(alpha);
    for (const frame of GARBAGE) await harness.world.sendGarbage(frame);
    await harness.expectRecovery(alpha);
    await harness.expectNoRepeats(alpha);
  },

  async "bad credentials"(harness) {
    const { noCredentials, badCredentials } = harness.world;
    assert.ok(
      noCredentials || badCredentials,
      "the contract world needs badCredentials, or noCredentials: true",
    );
    await harness.startGateway({ overrides: badCredentials ?? {} });
    if (noCredentials) return;
    await harness.wait("the world to fail, or the join to be refused", async () => {
      const { body } = await harness.attempt(harness.client("alpha"), "join");
      assert.notEqual(body.status, "done", "it joined with bad credentials");
      const { status, reason } = await harness.describeWorld();
      return body.code === "refused" || (status === "failed" && reason);
    });
  },

  async "privacy between two avatars"(harness) {
    const alpha = await harness.join("alpha");
    const beta = await harness.join("beta");
    assert.notEqual(alpha.entity, beta.entity, "two agents share one body");
    if (harness.world.whisper) {
      await harness.world.whisper(alpha, "FromOutside");
      await harness.wait("the whisper to arrive as direct speech", async () =>
        (await alpha.client.events("addressed=true")).some(
          ({ type, data }) => type === "speech.heard" && data.direct && data.text === "FromOutside",
        ),
      );
    }
    await harness.expectNoticed(beta);
    await harness.expectNoticed(alpha);
    const seen = JSON.stringify([await beta.client.events("own=true"), await harness.look(beta)]);
    assert.ok(!seen.includes("FromOutside"), "one avatar's whisper reached the other");
    await harness.expectNoRepeats(beta);
  },

  "a reply to a whisper": answerWhisper,

  "every part is inert": splitSafely,

  body: checkBody,

  notice: checkNotice,

  terrain: checkTerrain,

  // Every check ends by searching for secrets. This one first exercises everything that might leak a secret.
  async "no secret in any event"(harness) {
    const alpha = await harness.join();
    const { world } = harness;
    assert.ok(world.noCredentials || world.secrets?.().length, "the contract world lists no secrets");
    await harness.join("beta");
    if (await harness.can("speak")) await harness.act(alpha.client, "speak", { text: "Hello" });
    if (await harness.can("move"))
      await harness.act(harness.client("beta"), "move", { to: harness.world.destination });
    harness.proxy.drop();
    await harness.expectRecovery(alpha);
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
      const harness = await Harness.begin(subject, options.patienceMs);
      try {
        await check(harness);
        await harness.expectNoSecrets();
      } finally {
        await harness.end();
      }
    },
  }));
}
