import { lenient, z } from "worldgate/adapter";
import { WaveId } from "./ids.js";

const list = z.array(z.unknown());
const stringList = list.transform((items) => items.filter((item) => typeof item === "string"));
const strings = stringList.catch([]);

export const Grant = z.object({
  access_token: z.string().regex(/^[!-~]+$/),
  expires_in: lenient(z.number().positive()),
});

/** How the token endpoint and the management API explain a refusal. */
export const Refusal = z
  .object({ error: lenient(z.string()), error_description: lenient(z.string()) })
  .catch({});

/** Some operations that succeed answer `null`. */
export const OperationReply = z
  .object({ data: z.unknown().optional(), error: z.object({ message: lenient(z.string()) }).nullish() })
  .nullable();

export const SearchPage = z.object({
  searchResults: z.object({ totalResults: lenient(z.number()), digests: list }),
});

/** A search result. A change in any of its fields causes the wave to be fetched. */
export const Digest = z.object({
  waveId: WaveId,
  title: lenient(z.string().min(1)),
  snippet: lenient(z.string()),
  /** The first five only. */
  participants: strings,
  created: lenient(z.number()),
  /** The newest blip's time, which neither an editor's closing nor a new participant advances. */
  lastModified: lenient(z.number()),
  blipCount: lenient(z.number()),
});
export type Digest = z.infer<typeof Digest>;

const Annotation = z.object({ name: z.string(), value: lenient(z.string()) });
const Element = z.object({ type: z.string(), properties: z.record(z.string(), z.unknown()).catch({}) });

export const Blip = z.object({
  blipId: z.string(),
  content: z.string(),
  creator: lenient(z.string()),
  contributors: strings,
  lastModifiedTime: lenient(z.number()),
  parentBlipId: lenient(z.string().min(1)),
  threadId: lenient(z.string()),
  annotations: z.array(lenient(Annotation)).catch([]),
  /** By offset in the content. */
  elements: z.record(z.string(), lenient(Element)).catch({}),
});
export type Blip = z.infer<typeof Blip>;

export const FetchedWave = z.object({
  waveletData: z.object({
    title: lenient(z.string().min(1)),
    creator: lenient(z.string()),
    creationTime: lenient(z.number()),
    participants: lenient(stringList),
    tags: strings,
  }),
  blips: z.record(z.string(), z.unknown()),
  threads: z.record(z.string(), z.object({ blipIds: strings }).catch({ blipIds: [] })).catch({}),
});
export type FetchedWave = z.infer<typeof FetchedWave>;

export const CreatedBlip = z.object({ newBlipId: z.string().min(1) });
export const CreatedWave = z.looseObject({ waveId: WaveId });

export const Bundle = z.object({ events: list, wavelet: z.object({ waveId: WaveId }) });

export const BundleEvent = z.object({
  type: z.string(),
  modifiedBy: lenient(z.string()),
  properties: z.record(z.string(), z.unknown()).catch({}),
});
