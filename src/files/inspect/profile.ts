import { looseName } from "../../base/names.ts";
import type { ColumnType } from "../../columns/column-type.ts";
import type { MappingOptions, Target } from "../../mapping/target.ts";
import { type FileRow, lettersOf, MOST_HELD, sizeOf } from "../file-row.ts";
import type { FileNote } from "../notes.ts";
import { type ReadOptions, type ReadSettings, readSettings } from "../options.ts";
import { headingsOf, NO_HEADINGS } from "../reading/headings.ts";
import { type FileTable, openTable } from "../reading/open-table.ts";
import { RowFit } from "../reading/row-fit.ts";
import { ByteSource, type FileSource } from "../reading/source.ts";
import { chooseReading, decidedOptions } from "./choose-reading.ts";
import { ColumnProfile } from "./column-profile.ts";
import { type Contents, narrowestType, TEXT } from "./narrowest-type.ts";

/** One column of a file, as all its cells show it. */
export interface ProfiledColumn {
  /** Its heading or, if it has none, its letters. */
  readonly name: string;
  /** From 0. Only for a column that its name does not single out. */
  readonly position: number | undefined;
  readonly contents: Contents;
  readonly nullable: boolean;
  readonly samples: string[];
  readonly note: FileNote | undefined;
  /** Its cells read two ways, so its note asks for an option. Until then it is text. */
  readonly isAmbiguous: boolean;
}

export interface FileProfile {
  readonly table: FileTable;
  readonly rows: number;
  readonly columns: readonly ProfiledColumn[];
  /** Doubts about the header, which a second read does not have, since it looks for these very headings. */
  readonly headerNotes: readonly FileNote[];
  /** What a second read needs, to read the cells as they were profiled. */
  readonly decided: ReadOptions & MappingOptions;
}

/** A type that reads this column of its file. */
export function placed(type: ColumnType, { name, position }: ProfiledColumn): ColumnType {
  return position === undefined ? type.named(name) : type.named(name).at(position);
}

async function profileColumns(
  table: FileTable,
  settings: ReadSettings,
): Promise<[profiles: ColumnProfile[], rows: number, size: number]> {
  const { grid } = table;
  const trial = { ...settings, notes: [], timeZone: undefined, keepsShortened: true };
  const profiles = table.columns.map((_, at) => new ColumnProfile(at, trial, grid));
  const fit = new RowFit(profiles.length, table.mostCells);
  let [count, size] = [0, 0];

  function add(rows: readonly FileRow[]): void {
    if (size < MOST_HELD) size += sizeOf(rows);
    for (const row of rows) {
      // A row that is out of step is an issue under any types.
      if (fit.misfitOf(row) !== undefined) continue;
      count++;
      for (let at = 0; at < profiles.length; at++) {
        const cell = row.cells[at];
        if (cell !== null && cell !== undefined) profiles[at]!.add(cell, row);
      }
    }
  }

  for await (const { rows } of table.rows()) add(rows);
  return [profiles, count, size];
}

/** Reads every row of a file, in bounded memory, to learn what each column holds. The readers' notes are left to a second read. */
export async function profileFile(
  source: FileSource,
  options: ReadOptions,
  target?: Target,
): Promise<FileProfile> {
  const settings = readSettings("inspectFile()", { ...options, onNote: undefined });
  const bytes = new ByteSource(source, settings.signal);
  const table = await openTable(bytes, settings, target === undefined ? NO_HEADINGS : headingsOf(target));
  const [profiles, rows, size] = await profileColumns(table, settings);
  const candidates = profiles.flatMap(({ candidate }) => candidate ?? []);
  const names = table.columns.map(
    (heading, at) => heading.trim() || lettersOf((settings.area?.origin ?? 0) + at),
  );
  const uses = new Map<string, number>();
  for (const name of names.map(looseName)) uses.set(name, (uses.get(name) ?? 0) + 1);

  const columns = profiles.flatMap((profile, at): ProfiledColumn[] => {
    const { candidate, samples, filled } = profile;
    const name = names[at]!;
    const isNameless = table.header === undefined || table.columns[at] === "";
    if (isNameless && filled === 0) return [];
    const choice = candidate && chooseReading(candidate, candidates, name, table.grid, settings.locale);
    const isAmbiguous = choice !== undefined && "message" in choice;
    const { contents, note } = isAmbiguous
      ? { contents: TEXT, note: choice }
      : profile.conclude(choice, name);
    const nullable = profile.hasNulls(rows, narrowestType(contents).type === "text");
    const isSingledOut = !isNameless && looseName(name) !== "" && uses.get(looseName(name)) === 1;
    return [
      { name, position: isSingledOut ? undefined : at, contents, nullable, samples, note, isAmbiguous },
    ];
  });
  const isSeenWhole = rows < settings.limits.lookAhead && size < MOST_HELD;
  // Otherwise a read into named columns would pass over a key that only a late line has.
  const extra = table.grid.keys === undefined ? undefined : "error";
  return {
    table,
    rows,
    columns,
    headerNotes: settings.notes.filter(({ kind, option }) => kind === "assumed" && option === "header"),
    decided: { ...(!isSeenWhole && decidedOptions(candidates, settings)), extra },
  };
}
