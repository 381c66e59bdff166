/** What an adapter's tests import. */

export type { TestClient, TestReply } from "./client.js";
export { adapterContract, type ContractCheck } from "./contract.js";
export type { ContractAddress, ContractAvatar, ContractSubject, ContractWorld } from "./contract-world.js";
export { startTestGateway, type TestGateway, type TestGatewayOptions } from "./gateway.js";
export { type Replay, type ReplayOptions, replayRecording } from "./replay.js";
