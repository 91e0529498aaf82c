import {
  aBoolean,
  aFunction,
  aListOf,
  aName,
  anObject,
  aSignal,
  aString,
  aWholeNumber,
  checkOptions,
  either,
  type OptionRule,
  type OptionRules,
  oneOf,
} from "../base/options.ts";
import { RowcastError } from "../errors.ts";
import { type FileLimits, type Limits, limitsOf } from "./limits.ts";
import type { FileNote } from "./notes.ts";
import { type Area, parseRange } from "./reading/range.ts";

export type FileFormat = "csv" | "xlsx" | "jsonl";

/** How far a read has come. For a workbook, the bytes are those of the unpacked sheet. */
export interface FileProgress {
  readonly rows: number;
  readonly bytes: number;
  /** Undefined for a CSV stream, whose size is not known. */
  readonly totalBytes: number | undefined;
}

/** How to read a file. An ordinary file needs none of these. */
export interface ReadOptions {
  /** By default, recognised from the bytes. Any of them may be compressed with gzip. */
  readonly format?: FileFormat;
  /** Such as "windows-1251" or "shift_jis". A byte-order mark overrules it. */
  readonly encoding?: string;
  readonly delimiter?: string;
  /** The header's line, from 1, or false if there is none. By default, the row that matches the target. */
  readonly header?: number | false;
  /** How many rows the header has. A column's headings are joined with a space. */
  readonly headerRows?: number;
  /** How many rows at the end to leave out, or false if the last row is data even though it looks like a total. */
  readonly footer?: number | false;
  /** The cells to read, with the header: "A5:F15", "A5", "B:D", "5:15" or "Sheet2!A5:F15". */
  readonly range?: string;
  /** A sheet's name, its number from 1, or "*" for all that fit. By default, the first whose header fits best. */
  readonly sheet?: string | number;
  readonly decimal?: "." | ",";
  readonly dateOrder?: "dmy" | "mdy" | "ymd";
  /** Such as "de" or "fr-CH": the language of month names and of true and false. It also decides what else leaves a number or date open. */
  readonly locale?: string;
  /** Such as "Europe/Berlin": the zone of times that name none. By default UTC. */
  readonly timeZone?: string;
  /** The first year of the hundred that two-digit years fall in. By default 1969. */
  readonly twoDigitYears?: number;
  /** "ignore" reads a column's amounts even if their currencies differ. */
  readonly currency?: "ignore";
  /** Texts that mean NULL in any column, such as "NA". */
  readonly nullValues?: readonly string[];
  /** False keeps CSV cells such as `'=1+1` and `="00501"` as the file has them. */
  readonly escapeFormulas?: boolean;
  readonly onProgress?: (progress: FileProgress) => void;
  /** Called with each thing that was passed over or assumed. */
  readonly onNote?: (note: FileNote) => void;
  readonly limits?: FileLimits;
  readonly signal?: AbortSignal;
}

/** How to write a file. */
export interface WriteOptions {
  /** By default xlsx for a path that ends in .xlsx, JSON Lines for .jsonl or .ndjson, else CSV. */
  readonly format?: FileFormat;
  /** The properties or columns to write, in this order. By default all but the hidden ones. */
  readonly columns?: readonly string[];
  /** Headings by property or column, for those that should differ from the column's name. */
  readonly headings?: Readonly<Record<string, string>>;
  /** False leaves out the header. */
  readonly header?: boolean;
  /** xlsx: the sheet's name. */
  readonly sheet?: string;
  /** CSV: by default a comma; a tab for .tsv, and a semicolon with a decimal comma. */
  readonly delimiter?: string;
  /** CSV: the decimal mark. */
  readonly decimal?: "." | ",";
  /** CSV: by default "\n". */
  readonly lineEnd?: "\n" | "\r\n";
  /** CSV: starts with a byte-order mark, by which Excel knows UTF-8. */
  readonly bom?: boolean;
  /** CSV: false writes text such as `=1+1` without the apostrophe that keeps a spreadsheet from running it. */
  readonly escapeFormulas?: boolean;
  readonly signal?: AbortSignal;
}

const aDelimiter: OptionRule = {
  expected: "one character other than a quote or a line break",
  accepts: (value) => typeof value === "string" && /^[^"\r\n\ufeff]$/.test(value),
};

const aSheetName: OptionRule = {
  expected: "a name of at most 31 characters, without \\ / ? * [ ] : or an apostrophe at either end",
  accepts: (value) =>
    typeof value === "string" &&
    /^(?!')[^\\/?*[\]:\p{Cc}\p{Cs}]{1,31}(?<!')$/u.test(value) &&
    value.length <= 31,
};

/** A rule for names that `Intl` knows, which it shows by not throwing. */
function knownToIntl(expected: string, isKnown: (name: string) => boolean): OptionRule {
  return {
    expected,
    accepts(value) {
      try {
        return typeof value === "string" && isKnown(value);
      } catch {
        return false;
      }
    },
  };
}

const aLocale = knownToIntl(
  'a language tag such as "de" or "fr-CH"',
  (name) => Intl.DateTimeFormat.supportedLocalesOf(name).length > 0,
);

const aTimeZone = knownToIntl('a time zone such as "Europe/Berlin"', (timeZone) =>
  Boolean(new Intl.DateTimeFormat("en", { timeZone })),
);

const aFirstYear: OptionRule = {
  expected: "a year of four digits, such as 1930",
  accepts: (value) => Number.isInteger(value) && (value as number) >= 1000 && (value as number) <= 9900,
};

const SHARED_RULES: OptionRules = {
  format: oneOf("csv", "xlsx", "jsonl"),
  delimiter: aDelimiter,
  decimal: oneOf(".", ","),
  escapeFormulas: aBoolean,
  signal: aSignal,
};

const READ_RULES: OptionRules = {
  ...SHARED_RULES,
  encoding: aName,
  headerRows: aWholeNumber(1),
  footer: either(aWholeNumber(0), oneOf(false)),
  locale: aLocale,
  timeZone: aTimeZone,
  twoDigitYears: aFirstYear,
  currency: oneOf("ignore"),
  onNote: aFunction,
  header: either(aWholeNumber(1), oneOf(false)),
  range: aName,
  sheet: either(aName, aWholeNumber(1)),
  dateOrder: oneOf("dmy", "mdy", "ymd"),
  nullValues: aListOf(aString),
  onProgress: aFunction,
  limits: anObject,
};

export const WRITE_RULES: OptionRules = {
  ...SHARED_RULES,
  columns: aListOf(aString),
  headings: {
    expected: "an object of strings",
    accepts: (value) => anObject.accepts(value) && Object.values(value as object).every(aString.accepts),
  },
  header: aBoolean,
  sheet: aSheetName,
  lineEnd: oneOf("\n", "\r\n"),
  bom: aBoolean,
};

/** Checked options, with the range parsed and every limit set. */
export interface ReadSettings extends ReadOptions {
  readonly limits: Limits;
  readonly area: Area | undefined;
  /** The notes so far. Some come only with the last row. */
  readonly notes: FileNote[];
  /** The target reads only floats and decimals, so in a file of one column a comma may be part of the number. */
  readonly readsFractions?: boolean | undefined;
  /** Inspection judges for itself a number that a spreadsheet may have rounded. */
  readonly keepsShortened?: boolean;
  /** Whether the target finds every column that it needs under these headings. */
  readonly readsColumns?: (columns: readonly string[]) => boolean;
}

export function readSettings<O extends ReadOptions>(
  owner: string,
  options: O | undefined,
  moreRules: OptionRules = {},
): ReadSettings & O {
  checkOptions(owner, options, { ...READ_RULES, ...moreRules });
  if (options?.header === false && options.headerRows !== undefined)
    throw new RowcastError(
      "INVALID_OPTION",
      'The option "headerRows" needs a header, but "header" is false.',
    );
  const area = options?.range === undefined ? undefined : parseRange(options.range);
  if (area?.sheet !== undefined && options?.sheet !== undefined && options.sheet !== area.sheet) {
    throw new RowcastError(
      "INVALID_OPTION",
      'The options "range" and "sheet" both name a sheet. Give it once.',
    );
  }
  return {
    ...(options as O),
    sheet: options?.sheet ?? area?.sheet,
    area,
    notes: [],
    limits: limitsOf(options?.limits),
  };
}

export function checkNotCancelled(signal: AbortSignal | undefined): void {
  if (signal?.aborted)
    throw new RowcastError("CANCELLED", "The signal was aborted.", { cause: signal.reason });
}
