import { BUNDLED } from "../../adapters/index.js";
import type { AdapterLoader } from "../config/config.js";
import { suggest } from "../model/nearest-word.js";

export const loadAdapter: AdapterLoader = async (name) => {
  const bundled = Object.hasOwn(BUNDLED, name) ? BUNDLED[name] : undefined;
  if (bundled) return (await bundled.load()).default;
  throw new Error(`names no known adapter. ${suggest(name, Object.keys(BUNDLED), "adapters")}`);
};
