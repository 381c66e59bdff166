import { WorldgateError, z } from "worldgate/adapter";
import { ModifyQuery, Range } from "./command-fields.js";
import { conversationOf, parseSpeechId } from "./ids.js";
import type { Robot } from "./robot.js";
import type { Blip } from "./wire.js";

/** The parameters that say where an operation applies. */
const Given = z.object({
  waveId: z.string().optional(),
  waveletId: z.string().optional(),
  blipId: z.string().optional(),
  index: z.number().optional(),
  range: Range.optional(),
  modifyQuery: ModifyQuery.optional(),
});

export interface Place {
  waveId: string;
  waveletId: string;
  blipId: string | undefined;
}

const invalid = (field: string, detail: string): WorldgateError =>
  new WorldgateError("invalid_request", detail, { field });

/** The server answers a bad offset with a bare 500, and a query that matches nothing with a success. */
function requireTarget(
  { content, elements }: Blip,
  { index, range, modifyQuery }: z.infer<typeof Given>,
): void {
  if ((range?.end ?? index ?? 0) > content.length)
    throw invalid(range ? "range" : "index", `That blip ends at offset ${content.length}.`);
  if (!modifyQuery) return;
  const wanted = Object.entries(modifyQuery.restrictions);
  const matches = Object.values(elements).some(
    (element) =>
      element?.type === modifyQuery.elementMatch &&
      wanted.every(([key, value]) => element.properties[key] === value),
  );
  if (matches) return;
  const detail = "No element of that blip matches. Run robot.fetchWave to see its elements.";
  throw new WorldgateError("not_found", detail, { field: "modifyQuery" });
}

/** Works out the wave and the blip that a command means, and checks the part of the blip that it names. */
export async function locate(robot: Robot, input: unknown): Promise<Place> {
  const given = Given.parse(input);
  const ref = given.blipId?.includes("/") ? parseSpeechId(given.blipId, "blipId") : undefined;
  const waveId = robot.resolve(given.waveId ?? ref?.waveId, "waveId");
  const blipId = ref?.blipId ?? given.blipId;
  if (ref && ref.waveId !== waveId)
    throw invalid("waveId", '"blipId" names a blip in another wave. Leave out "waveId".');
  const parts = [given.index, given.range, given.modifyQuery].filter((part) => part !== undefined);
  if (parts.length > 1) throw invalid("range", 'Give at most one of "range", "index" and "modifyQuery".');
  const main = conversationOf(waveId).waveletId;
  const { waveletId = main } = given;
  if (blipId && parts.length > 0 && waveletId === main)
    requireTarget((await robot.findBlip({ waveId, blipId }, "blipId", true)).blip, given);
  return { waveId, waveletId, blipId };
}
