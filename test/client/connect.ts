import { Worldgate } from "worldgate/client";
import { FaultProxy } from "../../src/testing/proxy.js";
import { closing } from "../support/gateway.js";
import { scriptedWorld } from "../support/scripted.js";

/** The scripted world, and a client for `scout` that reaches it through a proxy which outlives restarts. */
export async function connected({ client: options = {}, ...rest } = {}) {
  const world = await scriptedWorld(rest);
  const port = () => Number(new URL(world.gateway.url).port);
  const proxy = closing(await FaultProxy.start(port()));
  const restart = async () => {
    proxy.refusing = true;
    await world.gateway.restart();
    await world.gateway.worldIs("w", "online");
    Object.assign(proxy, { targetPort: port(), refusing: false });
  };
  return {
    ...world,
    proxy,
    restart,
    client: new Worldgate({ url: proxy.url, key: world.scout.key, ...options }),
  };
}
