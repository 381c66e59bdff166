/** The adapter kit: everything that an adapter imports. */
export { z } from "zod";
export { RecentKeys, RecentMap } from "../common/recent.js";
export { Serial } from "../common/serial.js";
export { Changes, sleep } from "../common/waiting.js";
export type { Body } from "../model/body.js";
export type { Area, Entity, EntityKind, Exit, Position } from "../model/entity.js";
export { type ErrorCode, WorldgateError } from "../model/errors.js";
export { DisplayName, Ref } from "../model/fields.js";
export type { Ground } from "../model/terrain.js";
export type { Route } from "../model/verbs.js";
export type { TextLimit } from "../model/world.js";
export {
  type ActionContext,
  type Adapter,
  type Arrival,
  type AvatarContext,
  type Command,
  type Commands,
  type ComposeContext,
  type Destination,
  type Driver,
  defineAdapter,
  defineCommand,
  type MoveRequest,
  type ProbeContext,
  type ProbeResult,
  type Spoken,
  type Utterance,
  type WorldContext,
} from "./define.js";
export { lenient, parseEach, parseFrame, safeParseFrame } from "./frames.js";
export { createHttp, type Http, type HttpReply, type HttpRequest, outcomeUnknown, path } from "./http.js";
export {
  composeMentions,
  composeMentionsAmong,
  findMentions,
  findNames,
  inertMentions,
  inertNames,
} from "./mentions.js";
export { Pacer, type Rate } from "./pacer.js";
export { type Poller, poll } from "./poll.js";
export { Replies } from "./replies.js";
export { type Sampler, sample } from "./sample.js";
export type {
  CallbackHandler,
  CallbackReply,
  CallbackRequest,
  EntityInput,
  Scope,
  SpeechInput,
  View,
} from "./scope.js";
export { BaseUrl } from "./settings.js";
export { type Socket, type SocketLink, socketUrl, superviseSocket } from "./socket.js";
export { type Link, supervise } from "./supervise.js";
export { measureText, splitText, stripFormatting } from "./text.js";
export { after, every } from "./timers.js";
export { type AdapterWorker, startWorker } from "./worker.js";
export { serveWorker, type WorkerCalls } from "./worker-serve.js";
export { WorldClock } from "./world-clock.js";
