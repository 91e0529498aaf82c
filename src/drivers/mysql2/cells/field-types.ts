/** The protocol's numbers for the types of columns and parameters. */
export const TINY = 1;
export const SHORT = 2;
export const LONG = 3;
export const FLOAT = 4;
export const DOUBLE = 5;
export const NULL = 6;
export const TIMESTAMP = 7;
export const LONGLONG = 8;
export const INT24 = 9;
export const DATE = 10;
export const TIME = 11;
export const DATETIME = 12;
export const YEAR = 13;
export const BIT = 16;
export const JSON_TYPE = 245;
export const NEWDECIMAL = 246;
export const BLOB = 252;
export const VAR_STRING = 253;
export const STRING = 254;
export const GEOMETRY = 255;

/** A column of a result. */
export interface Field {
  readonly name: string;
  readonly type: number;
  readonly flags: number;
  readonly unsigned: boolean;
  /** The digits after the point, or after the seconds. */
  readonly decimals: number;
  /** The declared size: for a BIT, its bits. */
  readonly width: number;
  /** What a value that comes with its length holds. */
  readonly content: "text" | "bytes" | "bits" | "digits";
  /** Its reader wants an instant's Date, and not its text. */
  givesDates: boolean;
}
