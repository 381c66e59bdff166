/** What an adapter's tests import. */
export { adapterContract, type ContractCheck } from "./contract.js";
export type { ContractAddress, ContractAvatar, ContractSubject, ContractWorld } from "./contract-world.js";
