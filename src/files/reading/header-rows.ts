import { looseName } from "../../base/names.ts";
import { type FileRow, isBlank, isFilled, shownText } from "../file-row.ts";
import type { Headings } from "./headings.ts";
import { isWord, mayBeHeadings, valuesAt } from "./row-shape.ts";

/** Each column's headings from top to bottom. A heading also stands over the gaps to its right, while the row below goes on. */
function stackedHeadings(rows: readonly FileRow[]): string[][] {
  const width = Math.max(...rows.map(({ cells }) => cells.length));
  const texts = rows.map(({ cells }) =>
    Array.from({ length: width }, (_, at) => shownText(cells[at]).trim()),
  );
  const startsGroup = new Set<number>();
  texts.slice(0, -1).forEach((row, level) => {
    const isGroup = (at: number): boolean =>
      texts.slice(level + 1).some((below) => below[at] !== "" && below[at] !== row[at]);
    for (let at = 1; at < width; at++) {
      if (row[at] !== "") startsGroup.add(at);
      else if (!startsGroup.has(at) && isGroup(at) && isGroup(at - 1)) row[at] = row[at - 1]!;
    }
  });
  return Array.from({ length: width }, (_, at) => [...new Set(texts.flatMap((row) => row[at] || []))]);
}

/** One header from several rows. Where the target knows only one of a column's headings, and only there, that one names it. */
export function joinHeaderRows(rows: readonly FileRow[], headings: Headings): FileRow {
  if (rows.length === 1) return rows[0]!;
  const stacks = stackedHeadings(rows);
  const uses = new Map<string, number>();
  for (const part of stacks.flat()) uses.set(part, (uses.get(part) ?? 0) + 1);
  const cells = stacks.map((parts) => {
    const joined = parts.join(" ");
    if (headings.has(looseName(joined))) return joined;
    return parts.findLast((part) => uses.get(part) === 1 && headings.has(looseName(part))) ?? joined;
  });
  return { ...rows[0]!, cells, flaw: rows.find(({ flaw }) => flaw !== undefined)?.flaw };
}

/** How many columns have a word in `row` and only numbers or dates in `below`. */
function wordsOverValues(row: FileRow, below: readonly FileRow[]): number {
  return row.cells.filter((cell, at) => {
    // Text with digits may be a value in another spelling, such as a date with its month's name.
    if (typeof cell !== "string" || /\d\D*\d/.test(cell) || !isWord(cell) || valuesAt([row], at).length === 0)
      return false;
    const values = valuesAt(below, at);
    return values.length > 0 && !values.some(isWord);
  }).length;
}

/** Whether `row` names a column, other than the first, that `other` leaves nameless or names like an earlier one. */
export function completes(row: FileRow, other: FileRow): boolean {
  const names = Array.from(other.cells, shownText);
  const firstUse = new Map(names.map((name, at) => [name, at] as const).reverse());
  return row.cells.some(
    (cell, at) => at > 0 && isFilled(cell) && (isBlank(names[at]) || firstUse.get(names[at]!)! < at),
  );
}

/**
 * How much the row under a header looks like more of the header. It is "certain" if it also names columns
 * that the header does not, and only "possible" if one odd value would explain it.
 */
export function likenessToHeader(
  header: FileRow,
  [row, ...below]: readonly FileRow[],
): "certain" | "likely" | "possible" | undefined {
  if (row === undefined || row.flaw !== undefined || below.length === 0 || !mayBeHeadings(row))
    return undefined;
  const [first, heading] = [row.cells[0], header.cells[0]];
  const lacksFirst = (isBlank(first) || first === heading) && below.every(({ cells }) => isFilled(cells[0]));
  const words = wordsOverValues(row, below);
  if (completes(row, header) && (lacksFirst || (isBlank(heading) && words > 0))) return "certain";
  if (words === 0) return undefined;
  const hasUnit = row.cells.some(
    (cell) => typeof cell === "string" && /^\s*[[(].*[\])]\s*$/.test(cell.slice(0, 100)),
  );
  if (lacksFirst || hasUnit || words > 1) return "likely";
  return below.length > 1 ? "possible" : undefined;
}
