import { newKey } from "../agents/agents.js";
import type { Config } from "../config/config.js";
import type { GatewayNode } from "../gateway/node.js";
import type { Action } from "../model/action.js";
import { type ErrorInfo, messageOf, WorldgateError } from "../model/errors.js";
import { Slug } from "../model/fields.js";
import { parseInput } from "../model/input.js";
import type { ActionRequest } from "../worlds/actions/submission.js";
import type { Avatar } from "../worlds/avatar.js";
import { describePosition } from "../worlds/look/phrases.js";
import { quote } from "../worlds/look/quote.js";
import type { ScopeState } from "../worlds/scope-state.js";
import type { WorldSpec } from "../worlds/spec.js";
import type { World } from "../worlds/world.js";
import { accountHolders, chooseAgent, DOCTOR_AGENT } from "./accounts.js";
import { adviceFor } from "./advice.js";
import { nearbyDestinations } from "./destinations.js";
import type { HostState } from "./host-state.js";
import { type Finding, Observer } from "./observer.js";
import { withScratchGateway } from "./scratch-gateway.js";

const TEST_LINE = "This is a connection test from Worldgate. Please ignore it.";
const ACTION_WAIT_MS = 300_000;
const MAX_PROBED = 20;
/** A move that ends so says nothing against the world, and another destination is tried. */
const BAD_DESTINATION = ["unreachable", "invalid_request", "not_found"];

export interface ExamineOptions {
  config: Config;
  host: HostState;
  /** Also join, move, speak and leave. */
  act: boolean;
  agent?: string | undefined;
  /** How long to read the world. */
  watchMs: number;
  record: boolean;
  /** Cuts the examination short. An avatar that has joined still leaves. */
  signal: AbortSignal;
  report(finding: Finding): void;
}

type TestRequest = Extract<ActionRequest, { kind: "join" | "leave" | "move" | "speak" }>;

/** Takes one world through the doctor's steps, and resolves to the lines of its recording if one was asked for. */
export async function examine(spec: WorldSpec, options: ExamineOptions): Promise<string[] | undefined> {
  const observer = new Observer(spec, options.host, options.record);
  const watched = { ...spec, adapter: observer.instrumented.adapter };
  await withScratchGateway(options.config, watched, observer.log, async (node) => {
    try {
      await new Examination(node, observer, options, spec).run();
    } finally {
      observer.stop();
    }
  });
  return observer.recorder?.finish();
}

class Examination {
  private readonly core: GatewayNode["core"];
  private readonly observer: Observer;
  private readonly options: ExamineOptions;
  private readonly spec: WorldSpec;
  private readonly world: World;

  constructor({ core }: GatewayNode, observer: Observer, options: ExamineOptions, spec: WorldSpec) {
    this.core = core;
    this.observer = observer;
    this.options = options;
    this.spec = spec;
    this.world = core.worlds.get(spec.id, undefined);
  }

  async run(): Promise<void> {
    const { act, signal, report } = this.options;
    if (!(await this.connect())) return;
    await this.probeAccounts();
    const avatar = act && !signal.aborted ? await this.join() : undefined;
    if (avatar) {
      await this.move(avatar);
      await this.speak(avatar);
    }
    await this.read(avatar);
    if (avatar) this.conclude("leave", await this.act(avatar.agent, { kind: "leave", input: {} }), "Left.");
    const { skippedFrames } = this.world.describe(this.core.worlds.viewFor(this.world, undefined));
    for (const finding of this.observer.findings(skippedFrames)) report(finding);
  }

  private async connect(): Promise<boolean> {
    const { world } = this;
    const { signal } = this.options;
    const { handshakeMs, readyMs } = world.timing;
    await world.waitWhileConnecting(2 * (handshakeMs + readyMs), signal);
    if (signal.aborted) return false;
    if (!world.online) this.fail("connect", world.status.reason ?? "No connection within the time allowed");
    else if (this.observer.instrumented.hasOwnConnection) this.say("connect", "ok", "Online.");
    else this.say("connect", "skipped", "Only avatars connect to this world.");
    return world.online;
  }

  private async probeAccounts(): Promise<void> {
    const { instrumented, recorder } = this.observer;
    const { adapter, accountFor } = this.spec;
    if (!instrumented.canProbe) {
      if (!this.options.act && (adapter.account || !instrumented.hasOwnConnection))
        this.say(
          "account",
          "skipped",
          "This adapter can try an account only by joining.",
          "Run this with --act.",
        );
      return;
    }
    // An agent without an account may have a login that its adapter has stored.
    const joined = (await this.options.host.avatars()).flatMap(({ world, agent, givenAccount }) =>
      world === this.spec.id && givenAccount === undefined && Slug.safeParse(agent).success ? agent : [],
    );
    const all = [...new Set([...accountHolders(this.spec), ...joined])];
    const holders = this.options.agent ? [this.options.agent] : all.slice(0, MAX_PROBED);
    for (const agent of holders.length > 0 ? holders : [DOCTOR_AGENT]) {
      if (this.options.signal.aborted) return;
      const written = accountFor?.(agent);
      const whose = holders.length === 0 ? "" : `${agent}: `;
      const account =
        written && adapter.account && parseInput(adapter.account, written, { source: "config" });
      recorder?.add({ kind: "step", verb: "probe", agent, input: {} });
      try {
        const found = await instrumented.probe(agent, account);
        recorder?.add({ kind: "outcome", outcome: "done" });
        if (typeof found === "string") this.say("account", "ok", whose + this.printable(found));
        else this.say("account", "skipped", whose + this.printable(found.untried));
      } catch (error) {
        recorder?.add({ kind: "outcome", outcome: WorldgateError.is(error) ? error.code : "internal" });
        this.fail("account", whose + messageOf(error));
      }
    }
  }

  private async join(): Promise<Avatar | undefined> {
    const { config, host, agent: asked } = this.options;
    const choice = chooseAgent(this.spec, config.worlds, await host.avatars(), asked);
    if ("problem" in choice) return void this.say("join", "failed", choice.problem, choice.advice);
    const { agent, name } = choice;
    await this.core.agents.create({ id: agent, name }, newKey());
    const error = await this.act(agent, { kind: "join", input: { name }, agentName: name });
    if (error) return void this.fail("join", error.detail);
    const avatar = this.core.worlds.avatar(this.world, agent);
    this.say(
      "join",
      "ok",
      `Joined as ${quote(avatar.describe().name)}${whereIs(avatar)}, for the agent ${agent}.`,
    );
    return avatar;
  }

  private async move(avatar: Avatar): Promise<void> {
    if (!this.world.driver?.move) return this.say("move", "skipped", "This world has no moves.");
    let last: ErrorInfo | undefined;
    for (const to of nearbyDestinations(avatar)) {
      if (this.options.signal.aborted) return;
      last = await this.act(avatar.agent, { kind: "move", input: { to } });
      if (!last || !BAD_DESTINATION.includes(last.code))
        return this.conclude("move", last, `Now${whereIs(avatar)}.`);
    }
    if (last) this.fail("move", last.detail);
    else this.say("move", "skipped", "There is nowhere to go from here.");
  }

  private async speak({ agent }: Avatar): Promise<void> {
    if (this.options.signal.aborted) return;
    if (!this.world.driver?.speak) return this.say("speak", "skipped", "This world has no speech.");
    this.conclude(
      "speak",
      await this.act(agent, { kind: "speak", input: { text: TEST_LINE } }),
      "Said one line.",
    );
  }

  private async read(avatar: Avatar | undefined): Promise<void> {
    const { watchMs, signal } = this.options;
    if (!avatar && !this.observer.instrumented.hasOwnConnection) return;
    const lostBy = async (state: ScopeState | undefined): Promise<string | undefined> => {
      const isDown = (): boolean => state?.status !== "online";
      return (await state?.changes.until(isDown, watchMs, signal)) ? (state?.reason ?? "") : undefined;
    };
    const losses = await Promise.all([lostBy(this.world.state), lostBy(avatar?.state)]);
    const reason = losses.find((loss) => loss !== undefined);
    if (reason !== undefined) return this.fail("read", `The connection did not last: ${reason}`);
    const view = avatar?.view ?? this.core.worlds.viewFor(this.world, undefined);
    const seen = `${view.count({ from: undefined })} entities, ${view.areas.length} area(s) and ${this.observer.linesSeen} line(s) of speech`;
    this.say("read", "ok", `Stayed online, and saw ${seen}.`);
  }

  /** Resolves to the error, if it did not get done. */
  private async act(agent: string, request: TestRequest): Promise<ErrorInfo | undefined> {
    const { recorder } = this.observer;
    recorder?.add({ kind: "step", verb: request.kind, agent, input: request.input });
    // Joining and leaving are never cut short, or a body would be left behind.
    const signal = request.kind === "move" ? this.options.signal : this.core.closing;
    const unfinished = new WorldgateError("timed_out", "It had not ended when the doctor stopped waiting.");
    const error = await this.core.directory
      .act({ agent, world: this.spec.id, request }, ACTION_WAIT_MS, signal)
      .then(
        (action: Action) => (action.status === "done" ? undefined : (action.error ?? unfinished.toInfo())),
        (refusal: unknown) => (WorldgateError.is(refusal) ? refusal.toInfo() : Promise.reject(refusal)),
      );
    recorder?.add({ kind: "outcome", outcome: error?.code ?? "done" });
    return error;
  }

  private conclude(step: string, error: ErrorInfo | undefined, success: string): void {
    if (error) this.fail(step, error.detail);
    else this.say(step, "ok", success);
  }

  private fail(step: string, cause: string): void {
    this.say(step, "failed", this.printable(cause), adviceFor(cause, this.spec.id));
  }

  /** A world's words hold no secret and cannot steer the terminal. */
  private printable(text: string): string {
    return this.observer.secrets
      .scrub(text)
      .replace(/\p{C}+/gu, " ")
      .slice(0, 600);
  }

  private say(step: string, verdict: Finding["verdict"], detail: string, advice?: string): void {
    this.options.report({ step, verdict, detail, advice });
  }
}

function whereIs({ self: { position } }: Avatar): string {
  return position ? ` ${describePosition(position)}` : "";
}
