import { followCable, options } from "./parts.js";

await followCable((await options()).world, ({ message }) => message && process.send(message.text));
process.send({});
