import { show } from "../../base/show.ts";
import { positionOfLetters } from "../../columns/column-type.ts";
import { RowcastError } from "../../errors.ts";
import { type Batch, type FileRow, isFilled } from "../file-row.ts";

/** A rectangle of cells, with its edges included. Lines count from 1 and columns from 0. */
export interface Area {
  readonly sheet: string | undefined;
  readonly firstLine: number;
  readonly lastLine: number;
  readonly firstColumn: number;
  readonly lastColumn: number;
  /** The column that a cropped row's first cell stands for: `firstColumn`, or 0 where columns go by their letters. */
  readonly origin: number;
}

const CORNER = /^(?=.)(?:\$?([a-z]{1,3}))?(?:\$?([1-9]\d{0,14}))?$/i;

/** A missing edge is open, so "A5" is everything from that cell on. */
export function parseRange(range: string): Area {
  const bang = range.lastIndexOf("!");
  const corners = range
    .slice(bang + 1)
    .trim()
    .split(":")
    .map((corner) => CORNER.exec(corner));
  const [from, to] = corners;
  const area = {
    sheet: bang < 0 ? undefined : unquoted(range.slice(0, bang)),
    firstLine: Number(from?.[2] ?? 1),
    lastLine: Number(to?.[2] ?? Infinity),
    firstColumn: positionOfLetters(from?.[1] ?? "A"),
    lastColumn: to?.[1] === undefined ? Infinity : positionOfLetters(to[1]),
  };
  const isWellFormed = corners.length === 1 ? from?.[2] !== undefined : corners.length === 2 && from && to;
  if (isWellFormed && area.firstLine <= area.lastLine && area.firstColumn <= area.lastColumn)
    return { ...area, origin: area.firstColumn };
  throw new RowcastError(
    "INVALID_OPTION",
    `The option "range" must run from top left to bottom right, as "A5:F15", "A5", "B:D" or "5:15" do, got ${show(range)}.`,
  );
}

function unquoted(sheet: string): string {
  return /^'.*'$/.test(sheet) ? sheet.slice(1, -1).replaceAll("''", "'") : sheet;
}

function cropRows(rows: readonly FileRow[], area: Area | undefined): readonly FileRow[] {
  if (area === undefined) return rows;
  return rows.flatMap((row) => {
    if (row.line < area.firstLine || row.line > area.lastLine) return [];
    if (row.flaw !== undefined) return row;
    const cells = row.cells
      .slice(area.origin, area.lastColumn + 1)
      .fill(null, 0, area.firstColumn - area.origin);
    return cells.some(isFilled) || !row.cells.some(isFilled) ? { ...row, cells } : [];
  });
}

/** Stops reading after the area's last line. */
export async function* cropBatches(
  batches: AsyncIterable<Batch>,
  area: Area | undefined,
): AsyncGenerator<Batch, void> {
  for await (const { rows, bytes } of batches) {
    yield { rows: cropRows(rows, area), bytes };
    if (area !== undefined && (rows.at(-1)?.line ?? 0) >= area.lastLine) return;
  }
}

export async function* rowsFrom(
  batches: AsyncIterable<Batch>,
  firstLine: number,
  onSkip?: (row: FileRow) => void,
): AsyncGenerator<Batch, void> {
  for await (const batch of batches) {
    const isWhole = (batch.rows[0]?.line ?? firstLine) >= firstLine;
    if (!isWhole) for (const row of batch.rows) if (row.line < firstLine) onSkip?.(row);
    yield isWhole ? batch : { ...batch, rows: batch.rows.filter(({ line }) => line >= firstLine) };
  }
}
