/** `worldgate/client`. It uses only web-standard APIs, and takes nothing but types from the server. */

export type { Action } from "../model/action.js";
export type { Body } from "../model/body.js";
export type { Entity, Position } from "../model/entity.js";
export type { Speech, WorldEvent } from "../model/event.js";
export type { Filter } from "../model/filter.js";
export type { PlanInput } from "../model/plan.js";
export type { CommandInfo, JoinInput, Look, MoveInput, SpeakInput } from "../model/verbs.js";
export type { Avatar, World } from "../model/world.js";
export { Bot, type BotOptions, type CommandContext, type SpeechContext } from "./bot/bot.js";
export { type ApiErrorCode, WorldgateApiError } from "./error.js";
export type { EventsOptions } from "./events.js";
export type { RequestOptions } from "./transport.js";
export type { ActOptions, PlanResult } from "./types.js";
export { verifyWebhook, type WebhookBatch, WebhookVerificationError } from "./verify-webhook.js";
export { Worldgate, type WorldgateOptions } from "./worldgate.js";
