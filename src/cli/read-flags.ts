import type { ReadOptions } from "../files/options.ts";
import type { FileSource } from "../files/reading/source.ts";
import type { ImportNote } from "../import/options.ts";
import { tell } from "./output.ts";
import { Progress } from "./progress.ts";
import { counted, inCommandTerms } from "./wording.ts";

/** The readers' options whose flags have the same name and value. */
const SAME = [
  "format",
  "encoding",
  "delimiter",
  "header",
  "headerRows",
  "footer",
  "range",
  "decimal",
  "dateOrder",
  "locale",
  "timeZone",
  "twoDigitYears",
  "currency",
] as const;

export interface ReadFlags extends Pick<ReadOptions, (typeof SAME)[number]> {
  readonly sheet?: string;
  readonly null?: readonly string[];
  readonly limit?: Readonly<Record<string, string>>;
}

export function sourceOf(path: string): FileSource {
  return path === "-" ? process.stdin : path;
}

export function noteText({ option, message }: ImportNote): string {
  return `${option === "extra" ? "warning" : "note"}: ${inCommandTerms(message)}`;
}

export function tellNote(note: ImportNote): void {
  tell(noteText(note));
}

export function readOptions(flags: ReadFlags): Omit<ReadOptions, "onNote"> {
  const { sheet, limit = {} } = flags;
  const progress = new Progress();
  return {
    ...Object.fromEntries(SAME.map((name) => [name, flags[name]])),
    // Sheets are often named for years, and seldom number a thousand.
    sheet: /^[1-9]\d{0,2}$/.test(sheet ?? "") ? Number(sheet) : sheet,
    nullValues: flags.null,
    limits: Object.fromEntries(Object.entries(limit).map(([name, value]) => [name, Number(value)])),
    onProgress: ({ rows, bytes, totalBytes }) =>
      progress.update(counted(rows, "row"), totalBytes && bytes / totalBytes),
  };
}
