#!/usr/bin/env node
import { runCommand } from "./program.js";

// A log on a full disk must not take the gateway down with it.
for (const output of [process.stdout, process.stderr]) output.on("error", () => {});

if (!(await runCommand(process.argv.slice(2)))) process.exit(1);
