// A binary date or time starts with its length, and leaves out the trailing parts that are zero.
// These give the text that the server would have sent, for zero dates too.

const [SPACE, MINUS, POINT, ZERO, COLON] = [32, 45, 46, 48, 58];
const MOST_DECIMALS = 6;

function digit(value: number, place: number): number {
  return ZERO + (((value / place) | 0) % 10);
}

export function dateText(buffer: Buffer, at: number): string {
  if (buffer[at] === 0) return "0000-00-00";
  const year = buffer[at + 1]! | (buffer[at + 2]! << 8);
  const month = buffer[at + 3]!;
  const day = buffer[at + 4]!;
  // biome-ignore format: one line for each part
  return String.fromCharCode(
    digit(year, 1000), digit(year, 100), digit(year, 10), digit(year, 1), MINUS,
    digit(month, 10), digit(month, 1), MINUS,
    digit(day, 10), digit(day, 1),
  );
}

/** An expression may declare no number of digits, or fewer than its value has. */
function shownDecimals(decimals: number, micros: number): number {
  if (decimals > MOST_DECIMALS) return micros === 0 ? 0 : MOST_DECIMALS;
  return micros % UNITS[decimals]! === 0 ? decimals : MOST_DECIMALS;
}

const UNITS = [1_000_000, 100_000, 10_000, 1000, 100, 10, 1];

export function datetimeText(buffer: Buffer, at: number, decimals: number): string {
  const length = buffer[at]!;
  const year = length === 0 ? 0 : buffer[at + 1]! | (buffer[at + 2]! << 8);
  const month = length === 0 ? 0 : buffer[at + 3]!;
  const day = length === 0 ? 0 : buffer[at + 4]!;
  const hour = length < 7 ? 0 : buffer[at + 5]!;
  const minute = length < 7 ? 0 : buffer[at + 6]!;
  const second = length < 7 ? 0 : buffer[at + 7]!;
  const micros = length < 11 ? 0 : buffer[at + 8]! | (buffer[at + 9]! << 8) | (buffer[at + 10]! << 16);
  // biome-ignore format: one line for each part
  const text = String.fromCharCode(
    digit(year, 1000), digit(year, 100), digit(year, 10), digit(year, 1), MINUS,
    digit(month, 10), digit(month, 1), MINUS,
    digit(day, 10), digit(day, 1), SPACE,
    digit(hour, 10), digit(hour, 1), COLON,
    digit(minute, 10), digit(minute, 1), COLON,
    digit(second, 10), digit(second, 1), POINT,
    digit(micros, 100_000), digit(micros, 10_000), digit(micros, 1000),
    digit(micros, 100), digit(micros, 10), digit(micros, 1),
  );
  const shown = shownDecimals(decimals, micros);
  return text.slice(0, shown === 0 ? 19 : 20 + shown);
}

/** A TIME is a span: it may be negative, or longer than a day. */
export function timeText(buffer: Buffer, at: number, decimals: number): string {
  const length = buffer[at]!;
  const parts =
    length === 0
      ? [0, 0, 0]
      : [buffer.readUInt32LE(at + 2) * 24 + buffer[at + 6]!, buffer[at + 7]!, buffer[at + 8]!];
  const micros = length < 12 ? 0 : buffer.readUInt32LE(at + 9);
  const shown = shownDecimals(decimals, micros);
  const sign = length > 0 && buffer[at + 1] === 1 ? "-" : "";
  const fraction = shown === 0 ? "" : `.${String(micros).padStart(MOST_DECIMALS, "0").slice(0, shown)}`;
  return sign + parts.map((part) => String(part).padStart(2, "0")).join(":") + fraction;
}
