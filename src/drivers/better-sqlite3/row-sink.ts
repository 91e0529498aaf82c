import type { Cell } from "../../columns/codec.ts";
import { narrowIntegers } from "../../dialects/sqlite/values.ts";
import type { Outcome, RowSink } from "../../query/driver.ts";
import type { Verify } from "../../query/transactions/verified-write.ts";
import type { Handle, NativeStatement } from "./handle.ts";

/** Older builds of SQLite allow a function 127 arguments. */
export const MOST_SINK_COLUMNS = 127;

/**
 * A query that hands each row's cells to a function as its arguments. Building a row is most of what
 * better-sqlite3 spends on a read, and this way it builds none. SQLite keeps a subquery's ORDER BY
 * under an aggregate that is not its own. simple-select.ts says which queries may be wrapped so.
 *
 * Bigints are slow to make. With `triesDoubles`, a row is first offered with its integers as doubles,
 * and comes again with bigints only if one of them may have been rounded.
 */
export function sinkingText(subquery: string, width: number, triesDoubles: boolean): string {
  const names = Array.from({ length: width }, (_, at) => `c${at}`).join(", ");
  const filter = triesDoubles ? ` filter (where rowcast_offer(${names}))` : "";
  return `with rowcast_rows(${names}) as (${subquery}) select rowcast_sink(${names})${filter} from rowcast_rows`;
}

/** A write that hands each row that it returns to a function, before the write is kept. */
export function checkingText(text: string, returningAt: number): string {
  return `${text.slice(0, returningAt)} returning rowcast_check(${text.slice(returningAt + " returning ".length)})`;
}

function mayBeRounded(cells: readonly unknown[]): boolean {
  for (let at = 0; at < cells.length; at++) {
    const cell = cells[at];
    if (typeof cell === "number" && Math.abs(cell) > Number.MAX_SAFE_INTEGER) return true;
  }
  return false;
}

/** The functions that {@link sinkingText} calls, on one handle. */
export class SinkFunctions {
  #sink: RowSink | undefined;
  #neededBigints = false;
  #verify: Verify | undefined;
  #changes = 0;

  constructor(handle: Handle) {
    const options = { varargs: true, directOnly: true };
    const step = (_total: unknown, ...cells: unknown[]): void => this.#sink!.accept(narrowIntegers(cells));
    const offer = (...cells: Cell[]): 1 | undefined => {
      if (!mayBeRounded(cells)) return void this.#sink!.accept(cells);
      this.#neededBigints = true;
      return 1;
    };
    const check = (...cells: unknown[]): void => {
      this.#sink!.accept(narrowIntegers(cells));
      this.#verify!({ changes: ++this.#changes });
    };
    handle.function("rowcast_check", { ...options, safeIntegers: true }, check);
    handle.aggregate("rowcast_sink", { ...options, safeIntegers: true, step });
    handle.function("rowcast_offer", { ...options, safeIntegers: false }, offer);
  }

  /** Runs a write from {@link checkingText}. What `verify` throws for a row fails the statement, which SQLite then undoes. */
  runChecking(
    statement: NativeStatement,
    values: readonly unknown[],
    sink: RowSink,
    verify: Verify,
  ): Outcome {
    this.#sink = sink;
    this.#verify = verify;
    this.#changes = 0;
    try {
      statement.run(...values);
    } finally {
      this.#sink = this.#verify = undefined;
    }
    const outcome = { changes: this.#changes };
    if (outcome.changes === 0) verify(outcome);
    return outcome;
  }

  /** Runs a sinking statement, and tells whether a row had to come twice. */
  run(statement: NativeStatement, values: readonly unknown[], sink: RowSink): boolean {
    this.#sink = sink;
    this.#neededBigints = false;
    try {
      statement.get(...values);
    } finally {
      this.#sink = undefined;
    }
    return this.#neededBigints;
  }
}
