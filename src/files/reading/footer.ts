import type { Batch, FileRow } from "../file-row.ts";
import { addNote, NotData, noteOnLines } from "../notes.ts";
import type { BodyContext } from "./body.ts";
import { filledCount, hasOnlyWords } from "./row-shape.ts";
import type { Totals } from "./totals.ts";

/** Totals and remarks are looked for among this many rows at the end. */
const LONGEST_FOOTER = 6;

/** Whether an empty line stands between two rows. A row with line breaks in its cells may reach the next. */
function hasGap(above: FileRow | undefined, row: FileRow | undefined): boolean {
  if (above === undefined || row === undefined) return false;
  return (
    row.line > above.line + 1 && !above.cells.some((cell) => typeof cell === "string" && /[\r\n]/.test(cell))
  );
}

/** Where the remarks start among the last rows: those that are a few words, in a table of fuller rows. */
function startOfRemarks(rows: readonly FileRow[]): number {
  const half = Math.max(...rows.map(filledCount)) / 2;
  return (
    rows.findLastIndex((row) => row.flaw !== undefined || filledCount(row) > half || !hasOnlyWords(row)) + 1
  );
}

/** The last rows of a table, with a flaw for each that is a total, or a remark that the target would take for data. */
function withFooterMarked(
  last: readonly FileRow[],
  totals: Totals,
  { settings, fitOf }: BodyContext,
): FileRow[] {
  const judged = last.map((row) => ({
    isTotal: totals.isTotal(row),
    isSum: totals.sumsRowsAbove(row),
    row: totals.add(row),
  }));
  const remarks = startOfRemarks(last);
  const isSetApart = hasGap(last[remarks - 1], last[remarks]);
  const end = judged[remarks - 1];
  // What follows with no gap may be rows with little in them, so then a label alone is not enough.
  const hasTotal = end?.isTotal && (end.isSum || isSetApart || remarks === last.length);
  let start = hasTotal ? remarks - 1 : remarks;
  while (hasTotal && judged[start - 1]?.isTotal && judged[start - 1]!.isSum) start--;

  const subtotals = totals.subtotals.filter(({ line }) => line < (last[start]?.line ?? Infinity));
  if (subtotals.length > 0) {
    const predicate = `read as data, though ${subtotals.length === 1 ? "it" : "some"} may be a subtotal. Remove subtotals from the file, or pass footer: false if there are none.`;
    addNote(settings, noteOnLines(subtotals, "assumed", "footer", predicate));
  }
  const footer = last.length - start + (settings.footer || 0);
  const reason = `leave it out with the option footer: ${footer}, or pass footer: false if it is data`;
  const flaw = new NotData("footer", `data, not a ${hasTotal ? "total" : "remark"}`, reason);
  return judged.map(({ row }, at) => {
    if (at < start) return row;
    const isRefused = fitOf !== undefined && fitOf(row) === undefined;
    return hasTotal || (isSetApart && !isRefused) ? { ...row, flaw } : { ...row, footer };
  });
}

/**
 * Leaves out the rows that the option `footer` counts. With `totals`, rows at the end that look like totals or remarks get a flaw.
 * The last rows of each batch are held back until it is known whether they end the file.
 */
export async function* withoutFooter(
  batches: AsyncIterable<Batch>,
  context: BodyContext,
  totals: Totals | undefined,
): AsyncGenerator<Batch, void> {
  const { settings } = context;
  const footer = settings.footer || 0;
  if (footer === 0 && totals === undefined) return yield* batches;
  let held: FileRow[] = [];
  let bytes = 0;
  for await (const batch of batches) {
    const rows = held.concat(batch.rows);
    held = rows.splice(Math.max(0, rows.length - footer - LONGEST_FOOTER));
    totals?.addAll(rows);
    bytes = batch.bytes;
    yield { rows, bytes };
  }
  const leftOut = held.splice(Math.max(0, held.length - footer));
  if (leftOut.length > 0)
    addNote(settings, noteOnLines(leftOut, "skipped", "footer", "left out, as the option footer says."));
  yield { rows: totals === undefined ? held : withFooterMarked(held, totals, context), bytes };
}
