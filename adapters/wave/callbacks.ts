import { createHash } from "node:crypto";
import { type CallbackHandler, parseEach, parseFrame, type Scope } from "worldgate/adapter";
import { RPC_PATH } from "./api.js";
import { Bundle, BundleEvent } from "./wire.js";

const NAMESPACE = "http://wave.google.com/extensions/robots/1.0";
const PROTOCOL_VERSION = "0.22";
// No snapshot shows these, so they are passed on as they come.
const FORM_EVENTS = ["FORM_BUTTON_CLICKED", "FORM_VALUE_CHANGED"];
const EVENTS = [
  "WAVELET_SELF_ADDED",
  "WAVELET_SELF_REMOVED",
  "WAVELET_PARTICIPANTS_CHANGED",
  "WAVELET_BLIP_CREATED",
  "WAVELET_BLIP_REMOVED",
  "DOCUMENT_CHANGED",
  "ANNOTATED_TEXT_CHANGED",
  "BLIP_EDITING_DONE",
  ...FORM_EVENTS,
];

/** The version is a hash of the rest. The consumer key lets the server cache the file. */
function capabilitiesFor(serverUrl: string): { version: string; xml: string } {
  const rpcUrl = (serverUrl + RPC_PATH).replace(/[&<"]/g, (mark) => `&#${mark.charCodeAt(0)};`);
  const body = [
    `<w:protocolversion>${PROTOCOL_VERSION}</w:protocolversion>`,
    "<w:capabilities>",
    ...EVENTS.map((name) => `  <w:capability name="${name}" context="ALL"/>`),
    "</w:capabilities>",
    `<w:consumer_keys><w:consumer_key for="${rpcUrl}"/></w:consumer_keys>`,
  ].join("\n");
  const version = createHash("sha256").update(body).digest("hex").slice(0, 16);
  const head = `<?xml version="1.0" encoding="UTF-8"?>\n<w:robot xmlns:w="${NAMESPACE}">`;
  return { version, xml: `${head}\n<w:version>${version}</w:version>\n${body}\n</w:robot>\n` };
}

/**
 * Answers the server's callbacks. Event bundles are partial and unsigned, so a bundle only triggers
 * `changed`, and the wave is then fetched with the robot's token.
 */
export function answerCalls(
  scope: Scope,
  serverUrl: string,
  changed: (waveId: string) => void,
): CallbackHandler {
  const { version, xml } = capabilitiesFor(serverUrl);
  const params = { protocolVersion: PROTOCOL_VERSION, capabilitiesHash: version };
  // Announce the capabilities version once, in case the server has cached the file of an earlier release.
  const notices = [{ id: "notify", method: "robot.notify", params }];

  return ({ method, path, body }) => {
    if (method === "GET" && path === "/_wave/capabilities.xml") return { type: "application/xml", body: xml };
    if (method !== "POST" || path !== "/_wave/robot/jsonrpc") return { status: 404 };
    const { events, wavelet } = parseFrame(Bundle, JSON.parse(body.toString()));
    changed(wavelet.waveId);
    for (const { type, modifiedBy, properties } of parseEach(scope, BundleEvent, events)) {
      if (FORM_EVENTS.includes(type))
        scope.view.native(type, { ...properties, waveId: wavelet.waveId, modifiedBy });
    }
    return { body: JSON.stringify(notices.splice(0)) };
  };
}
