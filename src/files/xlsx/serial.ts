import { DAY_MS, EARLIEST_MS, formatInstant, LATEST_MS } from "../../columns/calendar.ts";
import { ErrorCell } from "../file-row.ts";

/** The day numbers of 1970-01-01 in the two date systems. */
const [UNIX_DAY_1900, UNIX_DAY_1904] = [25_569, 24_107];
/** Excel counts a 29 February 1900, which never was. */
const FALSE_LEAP_DAY = 60;

/** A spreadsheet's day number as an instant in UTC, to the millisecond. */
export function dateOfSerial(serial: number, is1904: boolean): Date | ErrorCell {
  if (!is1904 && Math.floor(serial) === FALSE_LEAP_DAY)
    return new ErrorCell("1900-02-29", "the calendar has no such day");
  const unixDay = is1904 ? UNIX_DAY_1904 : UNIX_DAY_1900 - (serial >= 1 && serial < FALSE_LEAP_DAY ? 1 : 0);
  const ms = Math.round(serial * DAY_MS) - unixDay * DAY_MS;
  if (ms >= EARLIEST_MS && ms <= LATEST_MS) return new Date(ms);
  return new ErrorCell(String(serial), "the cell is formatted as a date, but is outside the years 0 to 9999");
}

/** The day number of an instant. Undefined before March 1900, where spreadsheets disagree. */
export function serialOfInstant(ms: number): number | undefined {
  const serial = (ms + UNIX_DAY_1900 * DAY_MS) / DAY_MS;
  return serial > FALSE_LEAP_DAY + 1 - 1e-9 && ms <= LATEST_MS ? serial : undefined;
}

/** A part of a day as HH:MM:SS. A duration's hours may pass 23. */
export function clockOfSerial(serial: number): string {
  const ms = Math.round(Math.abs(serial) * DAY_MS);
  const hours = String(Math.floor(ms / 3_600_000)).padStart(2, "0");
  return `${serial < 0 ? "-" : ""}${hours}${formatInstant(ms % DAY_MS).slice(13, ms % 1000 === 0 ? 19 : 23)}`;
}
