import { positionOfLetters } from "../../columns/column-type.ts";
import { type Batch, type FileCell, type FileRow, isFilled, type Span } from "../file-row.ts";
import { type Limits, limitError } from "../limits.ts";
import { addNote, noteOnLines } from "../notes.ts";
import type { ReadSettings } from "../options.ts";
import type { Archive } from "./archive.ts";
import { relationshipsOf } from "./workbook.ts";

/** A rectangle of a sheet, with its edges included. */
interface Block {
  readonly top: number;
  readonly bottom: number;
  readonly first: number;
  readonly last: number;
}

const REFERENCE = /^([A-Z]{1,3})(\d{1,15}):([A-Z]{1,3})(\d{1,15})$/i;
const MERGE = /<(?:\w{1,20}:)?mergeCell\s[^<>]{0,100}?\bref\s*=\s*["']([^"'<>]{1,40})["']/g;
/** More than {@link MERGE} can match. */
const LONGEST_TAG = 300;
/** Roughly what a block takes in memory. */
const BLOCK_SIZE = 64;

function blockOf(reference: string): Block | undefined {
  const match = REFERENCE.exec(reference);
  if (match === null) return undefined;
  const [first, last] = [positionOfLetters(match[1]!), positionOfLetters(match[3]!)];
  return { top: Number(match[2]), bottom: Number(match[4]), first, last };
}

/** A sheet lists its merged cells after its rows. Parsing it twice would double the time, so its text is searched. */
async function mergedBlocks(archive: Archive, part: string, limits: Limits): Promise<Block[]> {
  const blocks: Block[] = [];
  let carried = "";
  for await (const piece of archive.texts(part)) {
    const text = carried + piece.text;
    let end = 0;
    for (const match of text.includes("mergeCell") ? text.matchAll(MERGE) : []) {
      const block = blockOf(match[1]!);
      if (block !== undefined) blocks.push({ ...block, last: Math.min(block.last, limits.columns - 1) });
      end = match.index + match[0].length;
    }
    if (blocks.length * BLOCK_SIZE > limits.sharedTextSize)
      throw limitError("The sheet's list of merged cells", "sharedTextSize", limits);
    carried = text.slice(Math.max(end, text.length - LONGEST_TAG));
  }
  return blocks.sort((a, b) => b.top - a.top);
}

/** The rows that the sheet's tables declare as their totals, by line. */
async function totalsRows(archive: Archive, part: string): Promise<Map<number, Block[]>> {
  const rows = new Map<number, Block[]>();
  const tables = (await relationshipsOf(archive, part)).filter(({ type }) => type === "table");
  for (const table of new Set(tables.map((each) => each.part))) {
    if (archive.sizeOf(table) === undefined) continue;
    await archive.load(table, {
      open(name, { ref = "", totalsRowCount }) {
        const block = name === "table" && Number(totalsRowCount) > 0 ? blockOf(ref) : undefined;
        if (block !== undefined) rows.set(block.bottom, [...(rows.get(block.bottom) ?? []), block]);
      },
    });
  }
  return rows;
}

/** Gives each row the values of the merged cells that reach it. Rows must come in order. */
class MergedCells {
  /** The topmost is last. */
  readonly #waiting: Block[];
  /** By first column, of which two merged cells in a row cannot share one. */
  readonly #open = new Map<number, Block & Span>();

  constructor(blocks: Block[]) {
    this.#waiting = blocks;
  }

  fill(row: FileRow): FileRow {
    while ((this.#waiting.at(-1)?.top ?? Infinity) <= row.line) {
      const block = this.#waiting.pop()!;
      const value = block.top === row.line ? row.cells[block.first] : undefined;
      if (isFilled(value)) this.#open.set(block.first, { ...block, value });
    }
    if (this.#open.size === 0) return row;
    const cells: FileCell[] = [...row.cells];
    const spans: Span[] = [];
    for (const block of this.#open.values()) {
      if (block.bottom < row.line) this.#open.delete(block.first);
      else {
        cells[block.first] ??= block.value;
        if (block.last > block.first) spans.push(block);
      }
    }
    // Which columns a span fills depends on the header, which is not yet known.
    return spans.length === 0 ? { ...row, cells } : { ...row, cells, spans };
  }
}

/** A sheet's rows with merged cells filled downwards, and without declared totals unless the option `footer` is given. */
export async function* withLayout(
  batches: AsyncIterable<Batch>,
  archive: Archive,
  { name, part }: { readonly name: string; readonly part: string },
  settings: ReadSettings,
): AsyncGenerator<Batch, void> {
  const blocks = await mergedBlocks(archive, part, settings.limits);
  const totals = settings.footer === undefined ? await totalsRows(archive, part) : new Map<number, Block[]>();
  if (blocks.length === 0 && totals.size === 0) return yield* batches;
  const merged = new MergedCells(blocks);

  function withoutTotals(row: FileRow): FileRow | [] {
    const tables = totals.get(row.line);
    if (tables === undefined) return row;
    const predicate =
      "left out, since the workbook declares it a row of totals. The option footer: false reads it.";
    addNote(settings, noteOnLines([{ line: row.line, sheet: name }], "skipped", "footer", predicate));
    const cells = row.cells.map((cell, at) =>
      tables.some(({ first, last }) => at >= first && at <= last) ? null : cell,
    );
    return cells.some(isFilled) ? { ...row, cells } : [];
  }

  for await (const { rows, bytes } of batches)
    yield { rows: rows.flatMap((row) => withoutTotals(merged.fill(row))), bytes };
}
