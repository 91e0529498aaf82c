import { listNames, looseName } from "../../base/names.ts";
import { show } from "../../base/show.ts";
import { type Batch, type FileCell, type FileRow, type SheetSource, shownText } from "../file-row.ts";
import { addNote } from "../notes.ts";
import type { ReadSettings } from "../options.ts";
import { type BodyContext, bodyRows } from "./body.ts";
import { checkHeader, type GridTop, locateHeader, withoutHeader } from "./header.ts";
import type { Headings } from "./headings.ts";

/** What tells each column apart across sheets: its name, or the target's name for it, and its number among those of that name. */
function columnKeys(header: FileRow | undefined, headings: Headings): string[] {
  const counts = new Map<string, number>();
  return Array.from(header?.cells ?? [], (cell) => {
    const loose = looseName(shownText(cell));
    const name = headings.get(loose) ?? loose;
    counts.set(name, (counts.get(name) ?? 0) + 1);
    return `${counts.get(name)} ${name}`;
  });
}

async function* namedRows(sheet: SheetSource): AsyncGenerator<Batch, void> {
  for await (const { rows, bytes } of sheet.batches())
    yield { rows: rows.map((row) => ({ ...row, sheet: sheet.name })), bytes };
}

/** The sheets of a workbook as one table, whose columns are matched by name. */
export class AllSheets {
  /** The header of the sheet that fits best, then the headings that only others have. */
  readonly headings: FileCell[];
  readonly #keys: string[];
  readonly #sheets: { readonly sheet: SheetSource; readonly keys: readonly string[] }[] = [];

  private constructor(best: FileRow | undefined, headings: Headings) {
    this.headings = Array.from(best?.cells ?? []);
    this.#keys = columnKeys(best, headings);
  }

  /** A sheet is left out, with a note, if it is hidden or its columns do not fit. */
  static async survey(
    sheets: readonly SheetSource[],
    best: GridTop & { readonly name: string },
    settings: ReadSettings,
    headings: Headings,
  ): Promise<AllSheets> {
    const all = new AllSheets(best.header, headings);
    const bestKeys = new Set(all.#keys);
    for (const sheet of sheets) {
      const batches = sheet.batches();
      const { header, firstRows, matches } = await locateHeader(batches, settings, headings).finally(() =>
        batches.return(),
      );
      if (firstRows.length === 0) continue;
      const keys = columnKeys(header, headings);
      const fits =
        best.matches > 0
          ? matches > 0 && settings.readsColumns?.(Array.from(header!.cells, shownText)) !== false
          : header === undefined || keys.filter((key) => bestKeys.has(key)).length > bestKeys.size / 2;
      if (sheet.name === best.name || (fits && !sheet.isHidden)) all.#add(sheet, header, keys);
      else {
        const why = sheet.isHidden ? "it is hidden" : `its header is unlike that of ${show(best.name)}`;
        const message = `The sheet ${show(sheet.name)} was not read: ${why}. The option sheet can name it.`;
        addNote(settings, { kind: "skipped", message, option: "sheet", sheet: sheet.name });
      }
    }
    return all;
  }

  #add(sheet: SheetSource, header: FileRow | undefined, keys: readonly string[]): void {
    this.#sheets.push({ sheet, keys });
    const known = new Set(this.#keys);
    keys.forEach((key, at) => {
      if (known.has(key)) return;
      this.#keys.push(key);
      this.headings.push(header!.cells[at]);
    });
  }

  get totalBytes(): number {
    return this.#sheets.reduce((total, { sheet }) => total + sheet.size, 0);
  }

  #noteAbsentColumns(name: string, keys: readonly string[], settings: ReadSettings): void {
    const present = new Set(keys);
    const absent = this.headings.map(shownText).filter((text, at) => text && !present.has(this.#keys[at]!));
    if (absent.length === 0) return;
    const message = `The sheet ${show(name)} lacks ${listNames(absent)}, so its rows have empty cells there.`;
    addNote(settings, { kind: "assumed", message, option: "sheet", sheet: name });
  }

  async *rows(hasHeader: boolean, context: BodyContext): AsyncGenerator<Batch, void> {
    const { settings, headings, fitOf } = context;
    const positions = new Map(this.#keys.map((key, at) => [key, at]));
    let bytesBefore = 0;
    for (const { sheet, keys } of this.#sheets) {
      const places = keys.map((key) => positions.get(key)!);
      const aligned = (row: FileRow): FileRow => {
        if (!hasHeader) return row;
        const cells: FileCell[] = [];
        // A cell past its own sheet's header stays past the joined one.
        row.cells.forEach((cell, at) => {
          cells[places[at] ?? positions.size + at - places.length] = cell;
        });
        return { ...row, cells };
      };
      const batches = namedRows(sheet);
      try {
        const top = await locateHeader(batches, settings, headings);
        checkHeader(top, settings);
        if (hasHeader) this.#noteAbsentColumns(sheet.name, keys, settings);
        const own = { ...context, fitOf: fitOf && ((row: FileRow) => fitOf(aligned(row))) };
        for await (const { rows, bytes } of bodyRows(hasHeader ? top : withoutHeader(top), own))
          yield { rows: rows.map(aligned), bytes: bytesBefore + bytes };
      } finally {
        await batches.return();
      }
      bytesBefore += sheet.size;
    }
  }
}
