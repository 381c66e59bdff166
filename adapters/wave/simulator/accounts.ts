import { randomUUID } from "node:crypto";
import { worldNow } from "../../simulation/clock.js";
import { DOMAIN } from "./world.js";

const MAX_ROBOTS = 5000;
const MAX_TOKENS = 20_000;

export const OWNER = `owner@${DOMAIN}`;

export interface RobotAccount {
  address: string;
  secret: string;
  /** The robot's callback address, or "" if it has none. */
  url: string;
  verified: boolean;
  paused: boolean;
  /** What the server has read of its capabilities file and may keep. */
  capabilities?: { version: string; events: string[] } | undefined;
}

/** Robots, and the tokens that they and their owner hold. */
export class Accounts {
  readonly robots = new Map<string, RobotAccount>();
  readonly tokens = new Map<string, { subject: string; expiresAt: number }>();

  /** Gives the robot of this name, registering it if need be. */
  robot(name: string): RobotAccount {
    const address = `${name}@${DOMAIN}`;
    const known = this.robots.get(address);
    if (known) return known;
    if (!/^[a-z0-9.-]+-bot$/.test(name)) throw new Error("A robot's name must end in -bot");
    if (this.robots.size >= MAX_ROBOTS) throw new Error("Too many robots");
    // The first address counts as verified, and is never called here as it is not on loopback.
    const robot = {
      address,
      secret: randomUUID(),
      url: "https://robot.invalid",
      verified: true,
      paused: false,
    };
    this.robots.set(address, robot);
    return robot;
  }

  issue(subject: string, seconds: number): string {
    const token = randomUUID();
    this.tokens.set(token, { subject, expiresAt: worldNow() + seconds * 1000 });
    const [oldest] = this.tokens.keys();
    if (oldest && this.tokens.size > MAX_TOKENS) this.tokens.delete(oldest);
    return token;
  }

  /** Whose token an Authorization header holds. */
  bearer(header: string | undefined): string | undefined {
    const grant = this.tokens.get(header?.replace(/^Bearer /, "") ?? "");
    return grant && grant.expiresAt > worldNow() && !this.robots.get(grant.subject)?.paused
      ? grant.subject
      : undefined;
  }
}
