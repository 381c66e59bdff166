import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { defineAdapter, defineCommand, WorldgateError, z } from "../../src/adapter/index.js";
import { until } from "../../src/testing/until.js";
import { testGateway } from "./gateway.js";

export const at = (x, y, area = "main") => ({ area, x, y });
export const person = (id, position, fields = {}) => ({
  id,
  kind: "person",
  type: "user",
  name: id,
  position,
  ...fields,
});
export const thing = (id, position, fields = {}) => ({
  id,
  kind: "object",
  type: "wall",
  position,
  ...fields,
});

const bodyOf = ({ agent, name }, position) => ({
  id: `body-${agent}`,
  kind: "bot",
  type: "avatar",
  name,
  position,
});

/**
 * A world in this process that a test steers. The adapter passes a named step before each thing
 * that it does (`join`, `leave`, `leg`, `speak`, `dig`, `discover`), where a test can hold or fail it.
 */
class Script {
  /** The world's scope, and each avatar's by agent id. */
  world;
  avatars = {};
  /** Everything that got through to the world: `{verb, agent, ...}`. */
  sent = [];
  #next = [];
  #speeches = 0;

  /** The shared view. */
  get view() {
    return this.world.view;
  }

  get said() {
    return this.sent.filter(({ verb }) => verb === "speak").map(({ text }) => text);
  }

  /** Each whisper as `[listener's id, text]`. */
  get whispered() {
    return this.sent.filter(({ verb }) => verb === "whisper").map(({ to, text }) => [to, text]);
  }

  /** Has someone whisper to an agent. */
  whisper(speaker, text, agent = "scout") {
    return this.say(speaker, text, { direct: true }, this.avatars[agent].view);
  }

  /** Makes the next such step wait, deaf to cancellation, until `release()`. */
  hold(step) {
    const gate = { arrived: false, reached: () => until(`the step "${step}"`, () => gate.arrived) };
    const released = new Promise((resolve) => {
      gate.release = resolve;
    });
    const run = () => {
      gate.arrived = true;
      return released;
    };
    this.#next.push({ step, run });
    return gate;
  }

  /** Makes the next such step throw. */
  fail(step, error) {
    this.#next.push({ step, run: () => Promise.reject(error) });
  }

  /** Has someone say something, in the shared view unless another is given. */
  say(speaker, text, fields = {}, view = this.view) {
    const id = `speech-${++this.#speeches}`;
    view.hear({ id, speaker, text, ...fields });
    return { id };
  }

  async #pass(step) {
    const index = this.#next.findIndex((next) => next.step === step);
    if (index !== -1) await this.#next.splice(index, 1)[0].run();
  }

  driver(world) {
    this.world = world;
    world.view.setAreas([{ id: "main", name: "Main hall" }]);
    const body = (avatar) => this.view.get(`body-${avatar.agent}`);
    const send = (verb, { agent }, fields) => this.sent.push({ verb, agent, ...fields });
    const whisper = async (avatar, to, { text }) => {
      const listener = this.avatars[world.agentOf(to.id)] ?? avatar;
      send("whisper", avatar, { text, to: to.id });
      return this.say(body(avatar), text, { direct: true }, listener.view);
    };
    const dig = async (_avatar, input) => {
      await this.#pass("dig");
      return input;
    };
    return {
      textLimit: { max: 40, unit: "bytes" },
      channels: ["local", "trade"],
      join: async (avatar) => {
        this.avatars[avatar.agent] = avatar;
        await this.#pass("join");
        avatar.claim(`body-${avatar.agent}`);
        avatar.signal.throwIfAborted();
        send("join", avatar, { account: avatar.account, resumed: avatar.resumed });
        this.view.put(bodyOf(avatar, at(avatar.at?.x ?? 0, avatar.at?.y ?? 0)));
        return avatar;
      },
      leave: async (avatar) => {
        await this.#pass("leave");
        send("leave", avatar);
        this.view.remove(`body-${avatar.agent}`);
      },
      // One leg for each column.
      move: async (avatar, { to }, action) => {
        const { x: goal, y } = to.entity?.position ?? to;
        if (goal === undefined) throw new WorldgateError("unreachable", "There is only one area.");
        for (let { x } = body(avatar).position; x !== goal; ) {
          action.signal.throwIfAborted();
          action.progress({ legsLeft: Math.abs(goal - x) });
          await this.#pass("leg");
          x += Math.sign(goal - x);
          send("leg", avatar, { x });
          this.view.put(bodyOf(avatar, at(x, y)));
        }
        return { position: body(avatar).position, confirmed: true };
      },
      route: (_avatar, { to }) => ({ legs: [{ kind: "walk", to: at(to.x, to.y) }], costs: {} }),
      speak: async (avatar, { text, area, channel, mentions }) => {
        await this.#pass("speak");
        send("speak", avatar, { text, area, channel });
        return this.say(body(avatar), text, { channel, mentions: mentions.map(({ id }) => id) });
      },
      whisper,
      edit: async (_avatar, id, { text }) => this.view.editSpeech(id, text),
      discoverCommands: async () => {
        await this.#pass("discover");
        const input = z.strictObject({ depth: z.int().min(1), quietly: z.boolean().optional() });
        return { dig: defineCommand({ description: "Dig a hole", input, run: dig }) };
      },
    };
  }
}

/**
 * A gateway with the scripted world `w` and the agent `scout`. `settings` is the world's config
 * entry, and `driver` overrides what the adapter implements.
 */
export async function scriptedWorld({ settings = {}, driver = {}, seams = {} } = {}) {
  const script = new Script();
  const adapter = defineAdapter({
    name: "scripted",
    settings: z.strictObject({}),
    account: z.strictObject({ username: z.string(), password: z.string() }).optional(),
    create: (world) => ({ ...script.driver(world), ...driver }),
  });
  const gateway = await testGateway(
    [adapter],
    { worlds: { w: { adapter: "scripted", ...settings } } },
    seams,
  );
  await gateway.worldIs("w", "online");
  return { script, gateway, scout: await gateway.agent("scout", { name: "Scout" }) };
}

/** The same, with `scout` joined at (0, 0) as `body-scout`. */
export async function joinedScriptedWorld(options = {}) {
  const world = await scriptedWorld(options);
  await world.scout.act("w", "join");
  return world;
}

/** Posts a verb to `w`, and resolves to the reply whatever its status. */
export const attempt = (client, verb, body = {}, headers = {}) =>
  client.request("POST", `/v1/worlds/w/${verb}`, body, headers);

/** Starts a verb in `w` without waiting for its outcome, and resolves to the action. */
export const begin = (client, verb, body = {}) => client.act("w", `${verb}?wait=0`, body);

export const outcome = (client, action) => client.get(`/v1/actions/${action.id}?wait=20`);

/** Every byte of the store's files, as text. */
export const storeBytes = ({ dataDir }) =>
  readdirSync(dataDir)
    .map((file) => readFileSync(join(dataDir, file), "latin1"))
    .join("\n");
