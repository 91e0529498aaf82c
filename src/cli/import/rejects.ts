import { listNames } from "../../base/names.ts";
import { show } from "../../base/show.ts";
import type { Cell } from "../../columns/codec.ts";
import { ConstraintError, type RowcastError } from "../../errors.ts";
import { problemOf } from "../../files/issue-table.ts";
import type { Reject } from "../../import/loader.ts";
import { inCommandTerms } from "../wording.ts";

/** They come first, because a bad row may have more cells than there are columns. */
export const REASON_COLUMNS: readonly string[] = ["Rejected line", "Rejection reason"];

interface Reason {
  /** "" for the whole row. */
  readonly column: string;
  readonly problem: string;
}

function refusalText(refusal: RowcastError): string {
  // The row's number within its batch means nothing to the reader.
  const message = refusal.message.replace(/^Row \d+: /, "").replaceAll("\n", " ");
  if (!(refusal instanceof ConstraintError)) return message;
  const columns = refusal.columns.length === 0 ? "" : ` ${listNames(refusal.columns)}`;
  if (refusal.kind === "unique") return `another row has the same${columns || " key"} (${message})`;
  return refusal.kind === "foreignKey" ? `it refers to a row that does not exist (${message})` : message;
}

function reasonsOf({ row, refusal }: Reject): Reason[] {
  if (refusal !== undefined) return [{ column: "", problem: refusalText(refusal) }];
  return row.issues.map((issue) => ({
    column: issue.column,
    problem: inCommandTerms(problemOf(issue)).replace(/, got NULL$/, ", got an empty cell"),
  }));
}

/** A line for each bad cell. */
export function linesOf(reject: Reject): string[] {
  return reasonsOf(reject).map(
    ({ column, problem }) => `Line ${reject.row.line}${column && `, column ${show(column)}`}: ${problem}`,
  );
}

/** The file of rejects: the source's own cells, so that it can be corrected and imported in its turn. */
export class RejectsTable {
  readonly columns: readonly string[];
  /** Where the source is itself a file of rejects, its old reasons are left out. */
  readonly #skipped: number;

  constructor(sourceColumns: readonly string[]) {
    this.#skipped = REASON_COLUMNS.every((name, at) => sourceColumns[at] === name)
      ? REASON_COLUMNS.length
      : 0;
    this.columns = [...REASON_COLUMNS, ...sourceColumns.slice(this.#skipped)];
  }

  cellsOf(reject: Reject): Cell[] {
    const reasons = reasonsOf(reject).map(({ column, problem }) => `${column && `${column}: `}${problem}`);
    const { line, cells } = reject.row;
    return [line, reasons.join(" | "), ...cells.slice(cells.length > this.#skipped ? this.#skipped : 0)];
  }
}
