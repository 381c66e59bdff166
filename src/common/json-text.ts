/** An object's JSON without its braces. */
export const fieldsJson = (fields: object): string => JSON.stringify(fields).slice(1, -1);

/** One string in one piece. A template makes a tree, which every copy and every collection has to walk. */
export const flat = (...parts: string[]): string => parts.join("");
