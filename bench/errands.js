// Scripts that play as a model would: `call(verb, fields)` gives text, and each uses only what earlier replies showed.

function find(pattern, text) {
  const found = pattern.exec(text);
  if (!found) throw new Error(`No ${pattern} in:\n${text}`);
  return found.slice(1);
}

const goTo = (entity) => ({ move: { to: { entity } } });

async function mmo(call) {
  const world = "mmo";
  await call("join", { world });
  const seen = await call("look", { world });
  const offering = (offer) => find(new RegExp(`id (\\S+)\\] [^"\\n]*: "${offer}`), seen);
  const [workshop, product, material] = offering("craft: (\\w+) from \\d+ (\\w+)");
  const [resource] = offering(`gather: ${material}`);
  const [monster] = offering("fight: level 1,");
  const [bank, deposit] = offering("(bank_deposit)");
  const inputs = await call("commands", { world, q: `gather craft fight ${deposit}` });
  const [what] = find(/- craft: .* Input: {(\w+)\*/, inputs);
  const [everything] = find(/(\w+): boolean \("All that you carry/, inputs);
  const steps = [
    goTo(resource),
    { command: "gather", times: 5 },
    goTo(workshop),
    { command: "craft", input: { [what]: product } },
    goTo(monster),
    { command: "fight" },
    goTo(bank),
    { command: deposit, input: { [everything]: true } },
  ];
  return find(
    /^plan in \w+: done.*^Inventory: ([^\n]+)\.$/ms,
    await call("plan", { world, steps, wait: 40 }),
  );
}

async function space(call) {
  const world = "space";
  await call("join", { world });
  const [area] = find(/^Exits:\n- (\w+)/m, await call("look", { world }));
  const commands = await call("commands", { world });
  const placeFor = (command) =>
    goTo(find(new RegExp(`^- ${command}: .*the entity (\\w+)`, "m"), commands)[0]);
  const [everything] = find(/^- sell: .* (\w+): boolean/m, commands);
  const steps = [
    { move: { to: { area } } },
    placeFor("mine"),
    { command: "mine", times: 3 },
    placeFor("dock"),
    { command: "dock" },
    { command: "sell", input: { [everything]: true } },
  ];
  return find(
    /^plan in \w+: done.*^Body: [^\n]*money (\d+)/ms,
    await call("plan", { world, steps, wait: 40 }),
  );
}

async function hello(call) {
  await call("speak", { world: "rc", text: "Hello!" });
  return find(/said to you.*?: "(.+)"/, await call("listen", { wait: 20 }));
}

const findPlace = async (call) =>
  find(/^- space: [^\n]* in (\w+)$.*^- plan in space: done/ms, await call("me", {}));

/** `before` is what the agent did earlier, which is not counted. */
export const ERRANDS = [
  {
    work: "`mmo`: gather five times, craft, fight, bank, state the inventory",
    run: mmo,
    calls: 6,
    bytes: 8000,
  },
  {
    work: "`space`: go to another system, mine, dock, sell, state the credits",
    run: space,
    calls: 6,
    bytes: 6000,
  },
  {
    work: "Say hello and hear the answer",
    before: (call) => call("join", { world: "rc" }),
    run: hello,
    calls: 2,
    bytes: 1000,
  },
  {
    work: "Find my place after a wiped context",
    before: (call) => Promise.all([space(call), ...["rc", "mmo"].map((world) => call("join", { world }))]),
    run: findPlace,
    calls: 1,
    bytes: 1500,
  },
];

async function overRest(client, verb, { world, ...fields }) {
  const path = `/v1${world ? `/worlds/${world}` : ""}/${verb}?format=text`;
  if (["me", "look", "commands"].includes(verb)) return client.get(`${path}&${new URLSearchParams(fields)}`);
  if (verb === "listen") return client.post(path, fields);
  const { wait = "", ...body } = fields;
  return client.post(`${path}&wait=${wait}`, body);
}

async function overMcp(client, name, given) {
  const message = { jsonrpc: "2.0", id: 1, method: "tools/call", params: { name, arguments: given } };
  const { body } = await client.request("POST", "/mcp?results=text", message, {
    "content-type": "application/json",
  });
  return body.result.content[0].text;
}

export const FACES = { REST: overRest, MCP: overMcp };

/** Runs an errand as this client. Resolves to its calls, the bytes of text that a model would read, and its answer. */
export async function runErrand({ before, run }, face, client) {
  await before?.((verb, fields) => face(client, verb, fields));
  const cost = { calls: 0, bytes: 0 };
  const [answer] = await run(async (verb, fields) => {
    const text = await face(client, verb, fields);
    cost.calls++;
    cost.bytes += Buffer.byteLength(text);
    return text;
  });
  return { ...cost, answer };
}
