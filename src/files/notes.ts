import { show } from "../base/show.ts";
import { Refusal } from "../columns/codec.ts";
import type { ReadOptions, ReadSettings } from "./options.ts";

/** Something that a reader passed over or assumed. A clean file has none. */
export interface FileNote {
  /** "skipped" for lines or a sheet that were not read, "assumed" for a guess that could have gone another way. */
  readonly kind: "skipped" | "assumed";
  /** Says where, what, and which option changes it. */
  readonly message: string;
  /** The option that changes it, if there is one. */
  readonly option?: keyof ReadOptions;
  /** The first and the last line that it is about. */
  readonly line?: number;
  readonly lastLine?: number;
  readonly column?: string;
  readonly sheet?: string;
}

/** Records a note and tells the caller, unless it has been given already. */
export function addNote({ notes, onNote }: ReadSettings, note: FileNote): void {
  if (notes.some(({ message }) => message === note.message)) return;
  notes.push(note);
  onNote?.(note);
}

/** A note on some lines. `predicate` continues "Line 3" or "Lines 3 to 5". It quotes no cell, which may be a secret. */
export function noteOnLines(
  lines: readonly { readonly line: number; readonly sheet?: string | undefined }[],
  kind: FileNote["kind"],
  option: FileNote["option"],
  predicate: string,
): FileNote {
  const [{ line, sheet }, lastLine] = [lines[0]!, lines.at(-1)!.line];
  const place = line === lastLine ? `Line ${line}` : `Lines ${line} to ${lastLine}`;
  const message = `${place}${sheet === undefined ? "" : ` of the sheet ${show(sheet)}`}: ${predicate}`;
  return { kind, message, ...(option && { option }), line, lastLine, ...(sheet !== undefined && { sheet }) };
}

/** Why a row that can be read is probably not data. `readTable` keeps such a row, with a note. */
export class NotData extends Refusal {
  readonly option: keyof ReadOptions;

  constructor(option: keyof ReadOptions, expected: string, reason: string) {
    super(expected, reason);
    this.option = option;
  }
}
