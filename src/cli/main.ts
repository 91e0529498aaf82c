#!/usr/bin/env node
import { CommanderError } from "commander";
import { EXIT, report } from "./exit.ts";
import { buildProgram } from "./program.ts";

/** SQL that starts with a comment would be taken for a flag, and no flag's name runs over a line. */
function guarded(argument: string): string {
  return /^--(?![\w-]+=).*\r?\n/.test(argument) ? `\n${argument}` : argument;
}

async function run(): Promise<number> {
  try {
    process.argv = process.argv.map(guarded);
    await buildProgram().parseAsync();
    return EXIT.done;
  } catch (error) {
    if (!(error instanceof CommanderError)) return report(error);
    // The parser has printed its own message.
    return error.exitCode === 0 ? EXIT.done : EXIT.usage;
  }
}

function flushed(stream: NodeJS.WriteStream): Promise<unknown> {
  return new Promise((resolve) => stream.write("", resolve));
}

// A reader that has seen enough, such as `head`, closes the pipe. Whoever is writing is told, and stops.
for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});

void run().then(async (code) => {
  await Promise.all([flushed(process.stdout), flushed(process.stderr)]);
  // A user's module may have left a timer or a pool of its own running.
  process.exit(code);
});
