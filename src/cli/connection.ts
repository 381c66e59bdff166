import { Option } from "commander";

/** The flags of every command that talks to a running gateway. */
export function connectionOptions(): Option[] {
  return [
    new Option("--url <url>", "the gateway's address").env("WORLDGATE_URL").default("http://127.0.0.1:8787"),
    new Option("--key <key>", "an agent's key, or the admin key").env("WORLDGATE_KEY"),
  ];
}
