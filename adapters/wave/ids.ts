import { WorldgateError, z } from "worldgate/adapter";

const WAVE_ID = /^(?:wave:\/\/)?([\w.-]+)[/!]([^\s/!]+)$/;
const SPEECH_ID = /^(.+)\/([^\s/]+)$/;

export interface BlipRef {
  waveId: string;
  blipId: string;
}

export const Address = z
  .string()
  .trim()
  .toLowerCase()
  .max(320)
  .regex(/^[^\s@]+@[^\s@]+$/, "must be an address such as name@example.com");

/** Any of the three spellings of a wave's id, read as `domain/w+id`. */
export const WaveId = z
  .string()
  .max(400)
  .regex(WAVE_ID, "must be a wave's id, such as example.com/w+abc")
  .transform((id) => id.replace(WAVE_ID, "$1/$2"));

export const domainOf = (address: string): string => address.slice(address.indexOf("@") + 1);

/** The two parameters that name a wave's conversation. */
export function conversationOf(waveId: string): { waveId: string; waveletId: string } {
  return { waveId, waveletId: `${waveId.split("/")[0]}/conv+root` };
}

/** A speech id includes the wave's id, so that the blip can be found without any stored state. */
export const speechId = ({ waveId, blipId }: BlipRef): string => `${waveId}/${blipId}`;

export function parseSpeechId(id: string, field: string): BlipRef {
  const [, wave, blipId] = SPEECH_ID.exec(id) ?? [];
  const waveId = WaveId.safeParse(wave).data;
  if (waveId && blipId) return { waveId, blipId };
  const detail = `"${field}" must be the id of some speech, such as example.com/w+abc/b+1.`;
  throw new WorldgateError("invalid_request", detail, { field });
}
