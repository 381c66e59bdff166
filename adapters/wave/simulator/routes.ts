import { Hono } from "hono";
import { z } from "zod";
import { parseJson } from "../../simulation/sockets.js";
import { type Accounts, OWNER, type RobotAccount } from "./accounts.js";
import type { CallbackSender } from "./callback-sender.js";
import { operationsOn, Requests } from "./operations.js";
import { describeRobot } from "./replies.js";
import type { World } from "./world.js";

const CENTURY_SECONDS = 100 * 365 * 86_400;

/** Only a robot's owner may manage it. */
function management(
  accounts: Accounts,
  callbackSender: CallbackSender,
): Hono<{ Variables: { robot: RobotAccount } }> {
  const app = new Hono<{ Variables: { robot: RobotAccount } }>();
  app.use("/:id/*", async (c, next) => {
    const subject = accounts.bearer(c.req.header("authorization"));
    const robot = accounts.robots.get(c.req.param("id"));
    if (!subject) return c.json({ error: "Invalid token", code: "AUTH_INVALID" }, 401);
    if (!robot || subject !== OWNER)
      return c.json({ error: "No such robot of yours", code: "NOT_FOUND" }, 404);
    c.set("robot", robot);
    return next();
  });
  app.put("/:id/url", async (c) => {
    const given = z.object({ url: z.url() }).safeParse(parseJson(await c.req.text())).data;
    if (!given) return c.json({ error: "A url is needed", code: "VALIDATION_ERROR" }, 400);
    const { robot } = c.var;
    const { origin, pathname } = new URL(given.url);
    const url = origin + pathname.replace(/\/$/, "");
    robot.verified = robot.url === "" || (robot.verified && url === robot.url);
    robot.url = url;
    return c.json(describeRobot(robot));
  });
  app.post("/:id/verify", async (c) => {
    const { robot } = c.var;
    const events = await callbackSender.readCapabilities(robot).catch(() => undefined);
    if (!events) return c.json({ error: "The robot did not answer", code: "VERIFY_FAILED" }, 502);
    robot.verified = true;
    return c.json(describeRobot(robot));
  });
  return app;
}

export function routes(
  world: World,
  accounts: Accounts,
  callbackSender: CallbackSender,
  maxTokenSeconds: number,
): Hono {
  const run = operationsOn(world);
  const app = new Hono();
  app.onError((_error, c) => c.text("Internal Server Error", 500));
  app.route("/api/robots", management(accounts, callbackSender));

  app.post("/robot/dataapi/token", async (c) => {
    const form = new URLSearchParams(await c.req.text());
    if (form.get("grant_type") !== "client_credentials")
      return c.json({ error: "unsupported_grant_type" }, 400);
    const refuse = (why: string): Response =>
      c.json({ error: "invalid_client", error_description: why }, 401);
    const robot = accounts.robots.get(form.get("client_id") ?? "");
    if (!robot || robot.secret !== form.get("client_secret")) return refuse("Wrong credentials");
    if (robot.paused || !robot.verified || robot.url === "") return refuse("The robot is not active");
    const seconds = Math.min(Number(form.get("expiry")) || CENTURY_SECONDS, maxTokenSeconds);
    return c.json({
      access_token: accounts.issue(robot.address, seconds),
      token_type: "bearer",
      expires_in: seconds,
    });
  });

  app.post("/robot/dataapi/rpc", async (c) => {
    const subject = accounts.bearer(c.req.header("authorization"));
    if (!subject) return c.body(null, 401);
    // A servlet reads Latin-1 unless it is told otherwise.
    const encoding = /charset=utf-8/i.test(c.req.header("content-type") ?? "") ? "utf8" : "latin1";
    const requests = Requests.safeParse(
      parseJson(Buffer.from(await c.req.arrayBuffer()).toString(encoding)),
    ).data;
    return requests ? c.json(run(subject, requests)) : c.text("Unable to parse the operations", 400);
  });
  return app;
}
