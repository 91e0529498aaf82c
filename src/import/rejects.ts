import { listNames, looseName } from "../base/names.ts";
import { show } from "../base/show.ts";
import type { Cell } from "../columns/codec.ts";
import { ConstraintError, type Issue, MappingError, type RowcastError } from "../errors.ts";
import { plainCell } from "../files/file-row.ts";
import { problemOf } from "../files/issue-table.ts";
import type { Reject } from "./loader.ts";
import type { ImportIssue, Terms } from "./options.ts";

/** They come first, because a bad row may have more cells than there are columns. */
export const REASON_COLUMNS: readonly string[] = ["Rejected line", "Rejection reason"];
/** It stands before them in an import of several files. */
export const FILE_COLUMN = "Rejected file";

function refusalText(refusal: RowcastError): string {
  // The row's number within its batch means nothing to the reader.
  const message = refusal.message.replace(/^Row \d+: /, "").replaceAll("\n", " ");
  if (!(refusal instanceof ConstraintError)) return message;
  const columns = refusal.columns.length === 0 ? "" : ` ${listNames(refusal.columns)}`;
  if (refusal.kind === "unique") return `another row has the same${columns || " key"} (${message})`;
  return refusal.kind === "foreignKey" ? `it refers to a row that does not exist (${message})` : message;
}

/** Why a row was rejected, in words for whoever made the file. */
export interface Reason {
  readonly issue: Issue;
  readonly problem: string;
}

/** @param isTable There is no class to which a modifier could be added. */
export function reasonsOf({ row, index, issues, refusal }: Reject, terms: Terms, isTable: boolean): Reason[] {
  const worded = (problem: string): string =>
    isTable ? problem.replace("add .rounded() to the column type", `add ${terms.option("round")}`) : problem;
  if (refusal === undefined)
    return issues.map((issue) => ({
      issue,
      problem: worded(terms.rephrase(problemOf(issue)).replace(/, got NULL$/, ", got an empty cell")),
    }));
  const [expected, { message }] = ["a row that the table takes", refusal];
  const issue = {
    row: index,
    line: row.line,
    ...(row.sheet !== undefined && { sheet: row.sheet }),
    column: "",
    property: "",
    value: undefined,
    expected,
    message,
  };
  return [{ issue, problem: worded(refusalText(refusal)) }];
}

export function importIssue({ issue, problem }: Reason, file: string | undefined): ImportIssue {
  const { sheet, line, column } = issue;
  const within = [file, sheet && `${file === undefined ? "Sheet" : "sheet"} ${show(sheet)}`].filter(Boolean);
  const place = [
    ...within,
    `${within.length === 0 ? "Line" : "line"} ${line}`,
    column && `column ${show(column)}`,
  ]
    .filter(Boolean)
    .join(", ");
  return { ...issue, ...(file !== undefined && { file }), message: `${place}: ${problem}` };
}

/** How many of a file's first columns are the reasons of an earlier import. */
export function reasonColumnsIn(columns: readonly string[]): number {
  const start = columns[0] === FILE_COLUMN ? 1 : 0;
  return REASON_COLUMNS.every((name, at) => columns[start + at] === name) ? start + REASON_COLUMNS.length : 0;
}

/** The file of rejects: the sources' own cells, so that it can be corrected and imported in its turn. */
export class RejectsTable {
  readonly columns: readonly string[];
  readonly #headings: readonly string[];

  /** The first file gives the columns. Where it is itself a file of rejects, its old reasons are left out. */
  constructor(sourceColumns: readonly string[], namesFiles: boolean) {
    this.#headings = sourceColumns.slice(reasonColumnsIn(sourceColumns));
    this.columns = [...(namesFiles ? [FILE_COLUMN] : []), ...REASON_COLUMNS, ...this.#headings];
  }

  /** Gives the function that makes this table's rows from one file's rejects. */
  rowMaker(
    sourceColumns: readonly string[],
    file: string | undefined,
  ): (reject: Reject, reasons: readonly Reason[]) => Cell[] {
    const skipped = reasonColumnsIn(sourceColumns);
    const places = this.#placesOf(sourceColumns.slice(skipped), file);
    return ({ row }, reasons) => {
      const given = Array.from(row.cells, plainCell).slice(row.cells.length > skipped ? skipped : 0);
      const cells: Cell[] = [];
      for (const [at, cell] of given.entries())
        cells[places[at] ?? this.#headings.length + at - places.length] = cell;
      const why = reasons.map(({ issue: { column }, problem }) => `${column && `${column}: `}${problem}`);
      return [
        ...(file === undefined ? [] : [file]),
        row.line,
        (row.sheet === undefined ? "" : `Sheet ${show(row.sheet)}: `) + why.join(" | "),
        ...Array.from(cells, (cell) => cell ?? null),
      ];
    };
  }

  #placesOf(headings: readonly string[], file: string | undefined): number[] {
    const free: (string | undefined)[] = this.#headings.map(looseName);
    return headings.map((heading) => {
      const place = free.indexOf(looseName(heading));
      if (place < 0)
        throw new MappingError(
          "EXTRA_COLUMN",
          `The file of rejects takes its columns from the first file, which lacks ${show(heading)}. Put ${file} first, or import it by itself.`,
        );
      free[place] = undefined;
      return place;
    });
  }
}
