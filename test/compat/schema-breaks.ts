const UPPER_BOUNDS = ["maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties"];
const LOWER_BOUNDS = ["minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties"];
const RULES = ["pattern", "format", "multipleOf"];

const show = JSON.stringify;
const follow = (root, ref) =>
  ref
    .split("/")
    .slice(1)
    .reduce((node, key) => node[key], root);

/** A schema as a list of alternatives, each with at most one type and one value. */
function alternatives(schema, root) {
  if (schema === false) return [];
  const { $ref, anyOf, oneOf, allOf, enum: values, ...rest } = schema === true ? {} : schema;
  if (allOf) throw new Error("Teach this comparison about allOf");
  const parts =
    ($ref && [follow(root, $ref)]) ??
    anyOf ??
    oneOf ??
    values?.map((value) => ({ const: value })) ??
    (Array.isArray(rest.type) ? rest.type.map((type) => ({ type })) : undefined);
  return parts?.flatMap((part) => alternatives({ ...rest, ...part }, root)) ?? [rest];
}

function canStandFor(was, now, side) {
  const wider = side === "input" && (!now.type || (was.type === "integer" && now.type === "number"));
  const sameValue = !("const" in now) || now.const === was.const;
  return (wider || was.type === now.type || (side === "output" && !was.type)) && sameValue;
}

function* narrowedInput(was, now, at) {
  for (const key of now.required ?? [])
    if (!was.required?.includes(key)) yield `${at}.${key} is newly required`;
  for (const key of UPPER_BOUNDS) if (now[key] < (was[key] ?? Infinity)) yield `${at} has a lower ${key}`;
  for (const key of LOWER_BOUNDS) if (now[key] > (was[key] ?? -Infinity)) yield `${at} has a higher ${key}`;
  for (const key of RULES) if (key in now && now[key] !== was[key]) yield `${at} has another ${key}`;
}

function* weakenedOutput(was, now, at) {
  for (const key of was.required ?? []) {
    if (now.properties?.[key] && !now.required?.includes(key)) yield `${at}.${key} may now be absent`;
  }
}

/**
 * How a JSON Schema has stopped serving those who relied on an earlier one. `side` is "input" for what they
 * send and "output" for what they read. `roots` are the two documents in which a `$ref` is looked up.
 */
export function schemaBreaks(before, after, name, side, roots = [before, after]) {
  const entered = new Set();

  function* compareOne(was, now, at) {
    yield* side === "input" ? narrowedInput(was, now, at) : weakenedOutput(was, now, at);
    for (const [key, field] of Object.entries(was.properties ?? {})) {
      yield* now.properties?.[key]
        ? compare(field, now.properties[key], `${at}.${key}`)
        : [`${at}.${key} is gone`];
    }
    const inner = { items: "[]", additionalProperties: ".*", propertyNames: " (a key)" };
    for (const [key, suffix] of Object.entries(inner)) {
      if (was[key] || (side === "input" && key in now))
        yield* compare(was[key] ?? true, now[key] ?? true, at + suffix);
    }
  }

  function compare(was, now, at) {
    // A schema that holds itself is compared once on the way down.
    if (was.$ref && entered.has(was)) return [];
    entered.add(was);
    const offered = alternatives(now, roots[1]);
    const breaks = alternatives(was, roots[0]).flatMap((old) => {
      const tries = offered
        .filter((one) => canStandFor(old, one, side))
        .map((one) => [...compareOne(old, one, at)]);
      const lost = `${at} can no longer be ${"const" in old ? show(old.const) : `any ${old.type ?? "value"}`}`;
      return tries.sort((a, b) => a.length - b.length)[0] ?? [lost];
    });
    entered.delete(was);
    return breaks;
  }

  return [...new Set(compare(before, after, name))];
}
