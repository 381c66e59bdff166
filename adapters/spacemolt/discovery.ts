import {
  type Commands,
  createHttp,
  type Http,
  parseEach,
  parseFrame,
  safeParseFrame,
  type WorldContext,
  WorldgateError,
} from "worldgate/adapter";
import { perMinute } from "./budget.js";
import { type Listing, toCommands } from "./commands.js";
import type { Pilot } from "./pilot.js";
import type { Settings } from "./settings.js";
import { CommandList, ListedCommand, OpenApi, PathItem } from "./wire.js";

const API_PREFIX = "/api/v2/";

function listingsIn(paths: Record<string, unknown>): Listing[] {
  return Object.entries(paths).flatMap(([path, item]) => {
    const post = safeParseFrame(PathItem, item).data?.post;
    if (!post || !path.startsWith(API_PREFIX)) return [];
    // What follows the example is about the HTTP API.
    const [prose] = (post.description ?? "").split("**Example:**");
    return {
      command: path.slice(API_PREFIX.length),
      description: [post.summary?.replace(/\.$/, ""), prose?.trim()].filter(Boolean).join(". "),
      mutation: post["x-is-mutation"] ?? false,
      schema: post.requestBody?.content["application/json"].schema,
    };
  });
}

/**
 * Lists the game's commands from its OpenAPI document. While that fails, `get_commands` lists them without
 * schemas.
 */
export class Discovery {
  private readonly world: WorldContext<Settings>;
  private readonly http: Http;
  /** The game allows an address one download a minute. */
  private readonly downloads = perMinute(1);
  private commands: Commands<Pilot> | undefined;
  private documented: { version: string | undefined } | undefined;
  private downloading: Promise<void> | undefined;

  constructor(world: WorldContext<Settings>) {
    this.world = world;
    this.http = createHttp(world, world.settings.url);
  }

  async list(pilot: Pilot | undefined): Promise<Commands<Pilot>> {
    const version = pilot?.connection.version;
    if (this.documented) this.documented.version ??= version;
    const current = this.documented && (version === undefined || version === this.documented.version);
    if (!current && this.downloads.delayMs === 0) this.downloading = this.download(version);
    if (!this.commands) await this.downloading;
    if (!this.commands && pilot) {
      const listed = await this.askOnSocket(pilot);
      this.commands ??= listed;
    }
    if (this.commands) return this.commands;
    const detail = "SpaceMolt's list of commands could not be downloaded. Join, then ask again.";
    throw new WorldgateError("world_offline", detail, { retryAfter: 60 });
  }

  private async download(version: string | undefined): Promise<void> {
    try {
      await this.downloads.take(this.world.signal);
      const reply = await this.http("GET", `${API_PREFIX}openapi.json`);
      this.commands = toCommands(listingsIn(reply.read(OpenApi).paths));
      this.documented = { version };
    } catch (error) {
      this.world.log.warn("the game's OpenAPI document could not be read", { error });
    }
  }

  private async askOnSocket({ connection, avatar }: Pilot): Promise<Commands<Pilot>> {
    const { actions } = parseFrame(CommandList, await connection.query("spacemolt/get_commands"));
    return toCommands(
      parseEach(avatar, ListedCommand, actions).map(({ tool, action, description = "" }) => ({
        command: action ? `${tool}/${action}` : tool,
        description,
      })),
    );
  }
}
