/** By what a failure says, in the order in which they are tried. `{world}` is the world's key in the config. */
const ADVICE: [RegExp, string][] = [
  [/The proxy at \S+ refused our login/, "Check the user name and password in the proxy's URL."],
  [
    /The proxy at \S+ refused/,
    "Check the address in {world}, and that the proxy allows CONNECT to that host and port. With proxy: env, NO_PROXY lists hosts to reach directly.",
  ],
  [
    /The proxy at /,
    "Check proxy in the config, or HTTP_PROXY and HTTPS_PROXY if it is env, and that the proxy runs.",
  ],
  [
    /ENOTFOUND|EAI_AGAIN/,
    "The host name is not known here. Check the address in {world}, and this machine's DNS. Behind an outbound proxy, set proxy in the config.",
  ],
  [
    /ECONNREFUSED/,
    "Nothing listens at that address. Check the host and port in {world}, and that the server runs.",
  ],
  [
    /certificate|CERT_|SELF_SIGNED/i,
    "The server's certificate was refused. For a private CA, set NODE_EXTRA_CA_CERTS.",
  ],
  [
    /wrong version number|EPROTO/,
    "The server does not speak TLS on that port. Check http or https in {world}.",
  ],
  [
    /HTTP 429|asks for a pause|rate.?limit/i,
    "The world is limiting requests. Wait a minute, and run this again.",
  ],
  [
    /HTTP 40[13]|credential|password|token|secret|unauthori[sz]ed|log ?in/i,
    "The world refused the login. Check the secrets and accounts in {world}, and the variables that they name.",
  ],
  [/HTTP 30\d/, "The server redirects, and adapters never follow. Put the final address in {world}."],
  [
    /HTTP 404|not JSON|instead of opening a socket/,
    "Something else answers at that address. Check it in {world}: it is the server's base address, without an API path.",
  ],
  [/HTTP 5\d\d/, "The server has trouble of its own. Run this again later."],
  [
    /No connection within|no reply in|Nothing received|no answer|ETIMEDOUT|ENETUNREACH|EHOSTUNREACH|ECONNRESET/i,
    "The server does not answer. Check that a firewall lets this machine reach it, or raise {world}.timing. Behind an outbound proxy, set proxy in the config.",
  ],
];

export const REPORT_A_BUG =
  "The server may differ from what the adapter expects. Run this with --record FILE, and attach the file to a bug report.";

export function adviceFor(failure: string, world: string): string {
  const advice = ADVICE.find(([pattern]) => pattern.test(failure))?.[1];
  return (
    advice?.replace("{world}", `worlds.${world}`) ??
    `If the message names no cause: ${REPORT_A_BUG.replace("The", "the")}`
  );
}
