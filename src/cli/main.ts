#!/usr/bin/env node
import { CommanderError } from "commander";
import { EXIT, report } from "./exit.ts";
import { tell, unwrittenOutput, watchOutput } from "./output.ts";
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

/** Node also exits with 0 when a user's module calls `process.exit()`, or awaits what never comes. */
function refuseEarlySuccess(code: number): void {
  if (code !== EXIT.done) return;
  tell(
    "error: The process ended before the work did. Does a module call process.exit(), or await a promise that never settles?",
  );
  process.exitCode = EXIT.failed;
}

/** The only way to exit with 0: the command has returned, and all that it printed was written. */
async function main(): Promise<void> {
  watchOutput();
  process.on("exit", refuseEarlySuccess);
  let code = await run();
  const failure = await unwrittenOutput();
  if (code === EXIT.done && failure !== undefined) code = report(failure);
  process.off("exit", refuseEarlySuccess);
  // A user's module may have left a timer or a pool of its own running.
  process.exit(code);
}

void main();
