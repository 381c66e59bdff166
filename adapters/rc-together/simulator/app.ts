import type { WireEntity } from "./wire.js";

/** How the simulator's one app appears in the `app` field of its bots. */
export const APP_IDENTITY = { id: 7001, name: "Simulated app" } as const;

/** The registered app whose credentials the simulator accepts. */
export interface App {
  appId: string;
  appSecret: string;
  safeMode: boolean;
  /** The avatar of whoever registered it: the only one its bots may claim a desk for. */
  ownerId?: number;
}

export function isAuthorised(app: App, header: string | undefined, query: Record<string, string>): boolean {
  const basic = header?.match(/^Basic (.+)$/i)?.[1];
  if (basic) return Buffer.from(basic, "base64").toString() === `${app.appId}:${app.appSecret}`;
  return query.app_id === app.appId && query.app_secret === app.appSecret;
}

export function isOwnBot({ type, app }: WireEntity): boolean {
  return type === "Bot" && app instanceof Object && "id" in app && app.id === APP_IDENTITY.id;
}
