import { aWholeNumber, checkOptions, either, oneOf } from "../base/options.ts";
import { RowcastError } from "../errors.ts";

/** How much a file may hold before it is refused. `Infinity` lifts a limit. */
export interface FileLimits {
  /** Characters in one cell. By default 10 million. */
  readonly cellSize?: number;
  /** Characters in one row. By default 30 million. */
  readonly rowSize?: number;
  /** Cells in one row. By default 16,384, as in Excel. */
  readonly columns?: number;
  /** Bytes of a workbook or gzip file once unpacked. By default 1 GiB. */
  readonly unpackedSize?: number;
  /** Unpacked bytes of a workbook's shared text, which is held in memory. By default 256 MiB. */
  readonly sharedTextSize?: number;
  /** Issues that `tryReadRows` collects. By default 100,000. */
  readonly issues?: number;
  /** Rows that `streamRows` holds back while it looks for a decimal mark, a date order or JSON keys. By default 10,000. */
  readonly lookAhead?: number;
}

export type Limits = Required<FileLimits>;

const DEFAULT_LIMITS: Limits = {
  cellSize: 10_000_000,
  rowSize: 30_000_000,
  columns: 16_384,
  unpackedSize: 2 ** 30,
  sharedTextSize: 2 ** 28,
  issues: 100_000,
  lookAhead: 10_000,
};

const aLimit = either(aWholeNumber(1), oneOf(Infinity));
const LIMIT_RULES = Object.fromEntries(Object.keys(DEFAULT_LIMITS).map((name) => [name, aLimit]));

export function limitsOf(given: FileLimits = {}): Limits {
  checkOptions('"limits"', given, LIMIT_RULES);
  const set = Object.entries(given).filter(([, value]) => value !== undefined);
  return { ...DEFAULT_LIMITS, ...Object.fromEntries(set) };
}

const UNITS: Readonly<Record<Exclude<keyof Limits, "lookAhead">, string>> = {
  cellSize: "characters",
  rowSize: "characters",
  columns: "columns",
  unpackedSize: "bytes when unpacked",
  sharedTextSize: "bytes when unpacked",
  issues: "issues",
};

export function pastLimit(subject: string, name: keyof typeof UNITS, limits: Limits): string {
  return `${subject} has more than ${limits[name]} ${UNITS[name]}. If that is intended, raise limits.${name}.`;
}

export function limitError(
  subject: string,
  name: keyof typeof UNITS,
  limits: Limits,
  hint = "",
): RowcastError {
  return new RowcastError("LIMIT_EXCEEDED", pastLimit(subject, name, limits) + hint);
}
