import { anything } from "../../base/options.ts";
import { show } from "../../base/show.ts";
import { t } from "../../columns/t.ts";
import type { Issue } from "../../errors.ts";
import { checkTarget } from "../../mapping/plan.ts";
import type { Target } from "../../mapping/target.ts";
import type { Fault } from "../../table/issues.ts";
import { problemOf } from "../issue-table.ts";
import type { FileNote } from "../notes.ts";
import { type FileFormat, type ReadOptions, readSettings } from "../options.ts";
import { prepareScan, takeIssues } from "../reading/scan.ts";
import { checkSource, type FileSource } from "../reading/source.ts";
import { columnTypeOf, type InferredType, narrowestType } from "./narrowest-type.ts";
import { type FileProfile, placed, profileFile } from "./profile.ts";
import { withRereadable } from "./rereadable.ts";

/** A column of a file. `type` is the narrowest that reads every cell without loss, as `t` spells it. */
export interface InspectedColumn extends InferredType {
  /** Its heading or, if it has none, its letters. */
  readonly name: string;
  readonly nullable: boolean;
  /** The first few different values, as the file has them. */
  readonly samples: string[];
  /** For a column that its name does not single out: the number for `.at()`. */
  readonly position?: number;
}

/** How a file is read, and what it holds. What does not apply to its format is undefined. */
export interface FileInspection {
  readonly format: FileFormat;
  readonly encoding: string | undefined;
  readonly delimiter: string | undefined;
  readonly sheet: string | undefined;
  readonly headerLine: number | undefined;
  /** The number of rows under the header. */
  readonly rows: number;
  readonly notes: FileNote[];
  readonly columns: InspectedColumn[];
}

const MOST_NOTED_ISSUES = 10;

function issueNote(issue: Issue): FileNote {
  const { line, column } = issue;
  const message = `Line ${line}${column && `, column ${show(column)},`} cannot be read: ${problemOf(issue)}`;
  return { kind: "skipped", line, ...(column && { column }), message };
}

function inferredShape({ columns }: FileProfile): Target {
  return Object.fromEntries(
    columns.map((column, at) => {
      const type = placed(columnTypeOf(narrowestType(column.contents)), column);
      return [`column${at}`, column.nullable ? type.nullable() : type];
    }),
  );
}

/** Reads the file as a reader would, since some notes and issues depend on the types. */
async function tryReading(
  target: Target,
  source: FileSource,
  options: ReadOptions,
  onNote: (note: FileNote) => void,
): Promise<{ rows: number; headerLine: number | undefined }> {
  const { settings, open } = prepareScan("inspectFile()", target, source, { ...options, onNote });
  const { batches, convert, headerLine } = await open(settings.limits.lookAhead);
  const faults: Fault[] = [];
  let [rows, issues] = [0, 0];
  for await (const batch of batches) {
    for (const row of batch) {
      convert(row, faults, rows++);
      if (faults.length === 0) continue;
      for (const issue of takeIssues(faults, rows - 1, row.line))
        if (issues++ < MOST_NOTED_ISSUES) onNote(issueNote(issue));
    }
  }
  if (issues > MOST_NOTED_ISSUES)
    onNote({ kind: "skipped", message: `There are ${issues - MOST_NOTED_ISSUES} more such issues.` });
  return { rows, headerLine };
}

async function inspect(
  source: FileSource,
  options: ReadOptions,
  target: Target | undefined,
): Promise<FileInspection> {
  const notes: FileNote[] = [];
  function onNote(note: FileNote): void {
    if (notes.some(({ message }) => message === note.message)) return;
    notes.push(note);
    options.onNote?.(note);
  }
  const profile = await profileFile(source, options, target);
  const { grid } = profile.table;
  const shape = profile.columns.length === 0 ? t.unknown() : inferredShape(profile);
  const again = target === undefined ? { ...options, ...profile.decided } : options;
  if (target === undefined) profile.headerNotes.forEach(onNote);
  const { rows, headerLine } = await tryReading(target ?? shape, source, again, onNote);
  for (const { note } of profile.columns) if (note !== undefined) onNote(note);
  const columns = profile.columns.map(({ name, contents, nullable, samples, position }) => ({
    name,
    ...narrowestType(contents),
    nullable,
    samples,
    ...(position !== undefined && { position }),
  }));
  const { format, encoding, delimiter, sheet } = grid;
  return { format, encoding, delimiter, sheet, headerLine, rows, notes, columns };
}

/**
 * Tells how a file is read, and the type that each column needs, from all its rows. With a `target`, the
 * sheet, the header and the notes are those of a read into it.
 *
 * @example const { columns, notes } = await inspectFile("orders.xlsx");
 */
export async function inspectFile(
  source: FileSource,
  options?: ReadOptions & { readonly target?: Target },
): Promise<FileInspection> {
  checkSource(source);
  readSettings("inspectFile()", options, { target: anything });
  const { target, ...rest } = options ?? {};
  if (target !== undefined) checkTarget(target);
  return withRereadable([{ source, options: rest }], ([copy]) =>
    inspect(copy!.source, copy!.options, target),
  );
}
