import assert from "node:assert/strict";
import type { Timing } from "../adapter/scope.js";
import type { Action } from "../model/action.js";
import type { WorldEvent } from "../model/event.js";
import type { Look } from "../model/verbs.js";
import type { Avatar, Capability, World } from "../model/world.js";
import type { TestClient, TestReply } from "./client.js";
import type { ContractAvatar, ContractSubject, ContractWorld, SpoiledCredentials } from "./contract-world.js";
import { TestGateway } from "./gateway.js";
import { FaultProxy } from "./proxy.js";
import { until } from "./until.js";

const WORLD = "world";

const AGENTS = { alpha: "Alpha", beta: "Beta" };
const MARKER_INTERVAL_MS = 400;
const DEFAULT_PATIENCE_MS = 15_000;

type Outcome = TestReply<Partial<Action> & { code?: string; detail?: string }>;

export interface JoinedAgent extends ContractAvatar {
  client: TestClient;
}

/** One check's world, proxy and gateway, and the steps that checks share. */
export class Harness {
  readonly world: ContractWorld;
  readonly proxy: FaultProxy;
  readonly patienceMs: number;
  private readonly subject: ContractSubject;
  private readonly clients = new Map<string, TestClient>();
  private running: TestGateway | undefined;
  private markerCount = 0;
  private closings = 0;

  private constructor(subject: ContractSubject, world: ContractWorld, proxy: FaultProxy, patienceMs: number) {
    this.subject = subject;
    this.world = world;
    this.proxy = proxy;
    this.patienceMs = patienceMs;
  }

  static async begin(subject: ContractSubject, patienceMs: number = DEFAULT_PATIENCE_MS): Promise<Harness> {
    const world = await subject.start();
    return new Harness(subject, world, await FaultProxy.start(world.port), patienceMs);
  }

  get gateway(): TestGateway {
    assert.ok(this.running, "the check has not started a gateway");
    return this.running;
  }

  async startGateway({
    timing,
    overrides = {},
  }: {
    timing?: Partial<Timing>;
    overrides?: SpoiledCredentials;
  } = {}): Promise<void> {
    const { adapter, publicUrl } = this.subject;
    const { world, proxy } = this;
    const address = { url: proxy.url, host: "127.0.0.1", port: proxy.port };
    const accounts = Object.keys(AGENTS).flatMap((agent) => {
      const account = world.accountFor?.(agent);
      return account || overrides.account ? [[agent, { ...account, ...overrides.account }]] : [];
    });
    const entry = {
      adapter: adapter.name,
      ...world.settings(address),
      ...(typeof overrides.settings === "function" ? overrides.settings(address) : overrides.settings),
      accounts: Object.fromEntries(accounts),
      ...(timing && { timing }),
    };
    this.running = await TestGateway.start({
      adapters: [adapter],
      config: { worlds: { [WORLD]: entry } },
      publicUrl,
    });
    for (const [id, name] of Object.entries(AGENTS))
      this.clients.set(id, await this.running.agent(id, { name }));
  }

  wait<T>(what: string, check: () => T | Promise<T>): Promise<NonNullable<T>> {
    return until(what, check, this.patienceMs);
  }

  describeWorld(): Promise<World> {
    return this.gateway.admin.get(`/v1/worlds/${WORLD}`);
  }

  async can(capability: Capability): Promise<boolean> {
    return (await this.describeWorld()).capabilities.includes(capability);
  }

  client(agent: keyof typeof AGENTS): TestClient {
    return this.clients.get(agent) ?? assert.fail("the check has not started a gateway");
  }

  attempt(client: TestClient, verb: string, body: unknown = {}): Promise<Outcome> {
    return client.request("POST", `/v1/worlds/${WORLD}/${verb}`, body);
  }

  async act(client: TestClient, verb: string, body: unknown = {}): Promise<Record<string, unknown>> {
    const { body: action } = await this.attempt(client, verb, body);
    assert.equal(action.status, "done", `${verb} did not get done: ${action.detail ?? action.status}`);
    return action.result ?? {};
  }

  /** Joins with `{}`, starting the gateway first if need be. */
  async join(agent: keyof typeof AGENTS = "alpha"): Promise<JoinedAgent> {
    if (!this.running) await this.startGateway();
    await this.wait("the world to be online", async () => (await this.describeWorld()).status === "online");
    const client = this.client(agent);
    await this.act(client, "join");
    const { entity, name } = await this.onlineAvatar(client);
    return { client, entity, name };
  }

  onlineAvatar(client: TestClient): Promise<Avatar> {
    return this.wait("the avatar to be online", async () =>
      (await client.get<{ avatars: Avatar[] }>("/v1/me")).avatars.find(({ status }) => status === "online"),
    );
  }

  look({ client }: JoinedAgent, query = ""): Promise<Look> {
    return client.get(`/v1/worlds/${WORLD}/look?limit=1000${query}`);
  }

  /** The texts heard and the names of those who appeared, in order. */
  async noticed({ client }: JoinedAgent, query = ""): Promise<string[]> {
    const wordsOf = ({ type, data }: WorldEvent): string | [] => {
      if (type === "speech.heard") return data.text;
      return type === "entity.appeared" && !this.world.say ? (data.entity.name ?? []) : [];
    };
    return (await client.events(query)).flatMap(wordsOf);
  }

  /** Has the agent say an end marker, and returns the speech that the world received since the previous marker. */
  async saidSoFar({ client }: JoinedAgent): Promise<string[]> {
    const { world } = this;
    const [previous, closing] = [`Over${this.closings}`, `Over${++this.closings}`];
    assert.ok(world.said, "the contract world needs said(), since the adapter speaks");
    await this.act(client, "speak", { text: closing });
    const said = await this.wait("the world to take the speech", async () => {
      const all = await world.said?.();
      return all?.includes(closing) ? all : undefined;
    });
    return said.slice(said.indexOf(previous) + 1, said.indexOf(closing));
  }

  /** Causes speech or an arrival in the world, and returns the unique marker word that identifies it. */
  async causeEvent(): Promise<string> {
    const marker = `Sign${++this.markerCount}x`;
    const { world } = this;
    assert.ok(world.say ?? world.arrive, "the contract world needs say() or arrive()");
    await (world.say ? world.say(marker) : world.arrive?.(marker));
    return marker;
  }

  /** Causes one event, and waits until the agent has received it. */
  async expectNoticed(joined: JoinedAgent): Promise<string> {
    const marker = await this.causeEvent();
    await this.wait(`the avatar to notice "${marker}"`, async () =>
      (await this.noticed(joined)).includes(marker),
    );
    return marker;
  }

  /** Causes events until the agent receives one, since events are lost while a connection is down. */
  async expectRecovery(joined: JoinedAgent): Promise<void> {
    const markers: string[] = [];
    let nextAt = 0;
    await this.wait("the adapter to recover", async () => {
      if (performance.now() >= nextAt) {
        markers.push(await this.causeEvent());
        nextAt = performance.now() + MARKER_INTERVAL_MS;
      }
      return (await this.noticed(joined)).some((word) => markers.includes(word));
    });
    await this.onlineAvatar(joined.client);
    await this.expectNoticed(joined);
  }

  async expectNoRepeats(joined: JoinedAgent): Promise<void> {
    const markers = (await this.noticed(joined)).filter((word) => /^Sign\d+x$/.test(word));
    assert.deepEqual(markers, [...new Set(markers)], "something was reported twice");
  }

  async expectNoSecrets(): Promise<void> {
    const { admin, logs } = this.gateway;
    const shown: Record<string, unknown> = {
      "an event": await admin.events("own=true"),
      "an action": await admin.get("/v1/actions?limit=1000"),
      "the world's description": await this.describeWorld(),
      "the log": logs,
      "a look": await Promise.all(
        [...this.clients.values()].map(
          async (client) => (await client.request("GET", `/v1/worlds/${WORLD}/look?limit=1000`)).body,
        ),
      ),
    };
    for (const [place, content] of Object.entries(shown)) {
      const text = JSON.stringify(content);
      const leaked = this.world
        .secrets?.()
        .some((secret) => text.includes(JSON.stringify(secret).slice(1, -1)));
      assert.ok(!leaked, `a secret is in ${place}`);
    }
  }

  async end(): Promise<void> {
    await this.running?.close();
    await this.proxy.close();
    await this.world.close();
  }
}
