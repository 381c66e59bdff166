import { z } from "zod";
import { DEFAULT_TIMING, type Timing } from "../adapter/scope.js";
import { BaseUrl } from "../adapter/settings.js";
import { Slug } from "../model/fields.js";
import { Limits } from "../model/limits.js";
import { isAddressRange } from "../webhooks/address-guard.js";

// From a second to ten hours: 28 hours in all, before jitter.
const DEFAULT_RETRY_SECONDS = [1, 5, 30, 120, 600, 1800, 3600, 7200, 18_000, 36_000, 36_000];

const Milliseconds = z.int().min(1).max(3_600_000).optional();
const timingShape = Object.fromEntries(Object.keys(DEFAULT_TIMING).map((key) => [key, Milliseconds]));

const Port = z.int().min(0).max(65_535);

/** The keys that every world has. The rest of its entry belongs to its adapter. */
export const WorldEntry = z.looseObject({
  adapter: z.string().min(1),
  accounts: z.record(Slug, z.unknown()).default({}),
  timing: z.strictObject(timingShape as Record<keyof Timing, typeof Milliseconds>).default({}),
});

/**
 * `URL` cannot parse a list of sentinels, so only its scheme is checked here. The store checks the rest of both
 * forms.
 */
const isRedisUrl = (url: string): boolean =>
  /^rediss?\+sentinel:\/\/./.test(url) || (/^rediss?:\/\/[^/]/i.test(url) && URL.canParse(url));

/** Any scheme will do, since extensions and desktop apps have their own. */
const isOrigin = (text: string): boolean =>
  /^[a-z][a-z\d+.-]*:\/\/[^/\\?#@*\s]+\/?$/i.test(text) && URL.canParse(text);

/** An origin, normalised to the form that a browser sends in the `Origin` header. */
const Origin = z
  .string()
  .trim()
  .refine(
    (text) => text === "*" || isOrigin(text),
    'must be an origin such as https://app.example.org, without a path or a wildcard, or "*" for all',
  )
  .transform((text) => (text === "*" ? text : `${new URL(text).protocol}//${new URL(text).host}`));

export const ConfigFile = z.strictObject({
  host: z.string().min(1).default("127.0.0.1"),
  port: Port.default(8787),
  store: z
    .string()
    .trim()
    .refine(isRedisUrl, "must be a redis://, rediss:// or redis+sentinel:// URL; leave it out for SQLite")
    .optional(),
  leaseSeconds: z.number().min(1).max(120).default(6),
  publicUrl: BaseUrl.optional(),
  proxy: z.string().optional(),
  cors: z.strictObject({ origins: z.array(Origin).default([]) }).prefault({}),
  data: z.string().min(1).default(".worldgate"),
  logLevel: z.enum(["debug", "info", "warn", "error", "silent"]).default("info"),
  retention: z
    .strictObject({ days: z.number().positive().default(7), megabytes: z.number().positive().default(1024) })
    .prefault({}),
  webhooks: z
    .strictObject({
      allow: z
        .array(z.string().refine(isAddressRange, "must be an IP address or a range such as 10.0.0.0/8"))
        .default([]),
      resolveAtProxy: z
        .array(
          z
            .string()
            .toLowerCase()
            .regex(/^[\w-]+(\.[\w-]+)*$/, "must be one host name, such as hooks.slack.com"),
        )
        .default([]),
      retrySeconds: z.array(z.number().positive().max(604_800)).max(100).default(DEFAULT_RETRY_SECONDS),
      disableAfterHours: z.number().positive().default(72),
      timeoutSeconds: z.number().positive().max(120).default(15),
    })
    .prefault({}),
  limits: Limits.prefault({}),
  worlds: z.record(Slug, z.unknown()).default({}),
  bridges: z.record(Slug, z.unknown()).default({}),
});
