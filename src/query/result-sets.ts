import type { Cell } from "../columns/codec.ts";
import { MappingError, RowcastError, withMessage } from "../errors.ts";
import type { MappingOptions, Target } from "../mapping/target.ts";
import { DataTable } from "../table/data-table.ts";
import { type CountingSink, objectSink } from "./sinks.ts";

interface ResultSet {
  readonly columns: readonly string[];
  readonly rows: Cell[][];
  sqlTypes?: readonly (string | null)[];
}

/** Keeps one statement's result sets as tables. */
export class TablesSink implements CountingSink {
  readonly wants = "all";
  readonly runsUserCode = false;
  readonly nextSet: (() => void) | undefined;
  readonly #earlier: ResultSet[] = [];
  #current: ResultSet = { columns: [], rows: [] };

  constructor(sets: "first" | "every") {
    if (sets === "every") this.nextSet = () => void this.#earlier.push(this.#current);
  }

  get count(): number {
    return this.#earlier.reduce((sum, { rows }) => sum + rows.length, this.#current.rows.length);
  }

  open(columns: readonly string[]): void {
    this.#current = { columns, rows: [] };
  }

  declare(sqlTypes: readonly (string | null)[]): void {
    this.#current.sqlTypes = sqlTypes;
  }

  accept(cells: readonly Cell[]): void {
    this.#current.rows.push(cells.slice());
  }

  /** At least one, which has no columns if the statement gives no rows. */
  tables(): DataTable[] {
    return [...this.#earlier, this.#current].map(
      ({ columns, rows, sqlTypes }) => new DataTable(columns, rows, sqlTypes),
    );
  }
}

/** Makes an error say which of several things it is about. */
export function placed<E>(error: E, what: string, at: number, total: number): E {
  if (total === 1 || !(error instanceof RowcastError)) return error;
  return withMessage(error, `${what} ${at + 1} of ${total}: ${error.message}`);
}

function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

/** Each table's rows, as the objects of the target at its position. */
export function mapTables(
  targets: readonly Target[],
  tables: readonly DataTable[],
  options: MappingOptions | undefined,
): unknown[][] {
  if (targets.length !== tables.length) {
    const counts = `${counted(targets.length, "target")}, but the SQL gave ${counted(tables.length, "result set")}`;
    throw new MappingError(
      "MAPPING_FAILED",
      `queryMultiple() was given ${counts}. Give one target for each query, and none for a statement without rows.`,
    );
  }
  return tables.map(({ columns, rows }, at) => {
    const sink = objectSink(targets[at]!, options, "all");
    sink.open(columns);
    for (const cells of rows) sink.accept(cells);
    try {
      return sink.items();
    } catch (error) {
      throw placed(error, "Result set", at, tables.length);
    }
  });
}
