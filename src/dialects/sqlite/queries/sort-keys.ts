import { formatInstant, fractionOf, parseInstant } from "../../../columns/calendar.ts";
import { digitsOf, withoutTrailingZeros } from "../../../columns/digits.ts";
import { dateCodec, timeCodec } from "../../../columns/temporal.ts";

/** SQLite compares text as text. This function gives text whose order is that of the value it spells. */
export const SORT_KEY_FUNCTION = "rowcast_key";

type KeyOf = (cell: unknown) => unknown;

function instantKey(cell: unknown): string | undefined {
  const ms = typeof cell === "string" ? parseInstant(cell.trim()) : NaN;
  return Number.isNaN(ms) ? undefined : `${formatInstant(ms).slice(0, 20)}${fractionOf(cell as string)}`;
}

/** The sign, the number of whole digits, then the digits. A negative's are complemented, so larger ones sort lower. */
function numberKey(cell: unknown): string | undefined {
  const digits = digitsOf(cell);
  if (digits === undefined) return undefined;
  const size =
    String(digits.whole.length).padStart(10, "0") + digits.whole + withoutTrailingZeros(digits.fraction);
  return digits.negative ? `-${size.replace(/\d/g, (digit) => String(9 - Number(digit)))}~` : size;
}

const kinds: KeyOf[] = [instantKey, numberKey, timeCodec.read];
const dateKinds = new Map<string | undefined, number>();

export const [INSTANT_KEY, NUMBER_KEY, TIME_KEY] = [0, 1, 2];

/** The kind of key for dates that may be stored in a format. */
export function dateKey(format: string | undefined): number {
  if (!dateKinds.has(format)) dateKinds.set(format, kinds.push(dateCodec(format).read) - 1);
  return dateKinds.get(format)!;
}

/** A cell that spells no such value sorts last and equals no filter; reading it is what reports it. */
export function sortKey(cell: unknown, kind: number | bigint): string | null {
  if (cell === null) return null;
  const key = kinds[Number(kind)]?.(typeof cell === "bigint" ? String(cell) : cell);
  return typeof key === "string" ? key : `~${cell}`;
}
