import { type ErrorCode, messageOf, RowcastError } from "../errors.ts";
import { tell } from "./output.ts";
import { inCommandTerms } from "./wording.ts";

export const EXIT = { done: 0, failed: 1, usage: 2, unreachable: 3, fault: 70, interrupted: 130 } as const;

const EXIT_BY_CODE: Partial<Record<ErrorCode, number>> = {
  INVALID_OPTION: EXIT.usage,
  INVALID_ARGUMENT: EXIT.usage,
  INVALID_URL: EXIT.usage,
  CONNECTION_FAILED: EXIT.unreachable,
  CONNECTION_LOST: EXIT.unreachable,
  CONNECTION_TIMEOUT: EXIT.unreachable,
  DATABASE_BUSY: EXIT.unreachable,
  CANCELLED: EXIT.interrupted,
};

/** The command ran, and its answer is no: rows are bad, or the schema has drifted. */
export class Verdict extends Error {}

/** The command line or the configuration is wrong. */
export function usageError(message: string): RowcastError {
  return new RowcastError("INVALID_OPTION", message);
}

/** Prints why the command failed, and gives its exit code. */
export function report(error: unknown): number {
  if (error instanceof Verdict) {
    tell(error.message);
    return EXIT.failed;
  }
  if (!(error instanceof RowcastError)) {
    tell(`error: ${messageOf(error)}`);
    if (process.env.ROWCAST_DEBUG) console.error(error);
    else tell("This was not foreseen. Set ROWCAST_DEBUG=1 to see where it came from.");
    return EXIT.fault;
  }
  tell(`error: ${inCommandTerms(error.message)}`);
  if (process.env.ROWCAST_DEBUG) console.error(error);
  return EXIT_BY_CODE[error.code] ?? EXIT.failed;
}

/** Adds to a failure what has become of the work, which the exit code cannot tell. */
export function withOutcome(error: unknown, outcome: string): unknown {
  if (!(error instanceof RowcastError)) return error;
  return new RowcastError(error.code, `${error.message}\n${outcome}`, { cause: error.cause });
}
