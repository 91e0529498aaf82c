import * as Type from "./field-types.ts";

const [ENUM_FLAG, SET_FLAG] = [0x100, 0x800];
/** A text's width is given in the bytes that it may take in utf8mb4. */
const BYTES_PER_CHARACTER = 4;
const MOST_SECOND_DIGITS = 6;

const NUMBERS: Record<number, string> = {
  [Type.TINY]: "tinyint",
  [Type.SHORT]: "smallint",
  [Type.INT24]: "mediumint",
  [Type.LONG]: "int",
  [Type.LONGLONG]: "bigint",
  [Type.FLOAT]: "float",
  [Type.DOUBLE]: "double",
};
const CLOCKS: Record<number, string> = {
  [Type.DATETIME]: "datetime",
  [Type.TIMESTAMP]: "timestamp",
  [Type.TIME]: "time",
};
const UNSIZED: Record<number, string> = {
  [Type.DATE]: "date",
  [Type.YEAR]: "year",
  [Type.JSON_TYPE]: "json",
  [Type.GEOMETRY]: "geometry",
};

function stringTypeOf({ type, flags, width, content }: Type.Field): string {
  if (flags & ENUM_FLAG) return "enum";
  if (flags & SET_FLAG) return "set";
  const isText = content === "text";
  const length = isText ? Math.floor(width / BYTES_PER_CHARACTER) : width;
  if (type === Type.STRING || type === Type.VAR_STRING)
    return `${type === Type.STRING ? "" : "var"}${isText ? "char" : "binary"}(${length})`;
  const size = length < 2 ** 8 ? "tiny" : length < 2 ** 16 ? "" : length < 2 ** 24 ? "medium" : "long";
  return size + (isText ? "text" : "blob");
}

/** A result column's type, as a table would declare it. Null for a bare NULL, and for a type that we do not know. */
export function sqlTypeOf(field: Type.Field): string | null {
  const { type, width, decimals, unsigned } = field;
  const sign = unsigned ? " unsigned" : "";
  if (type === Type.TINY && width === 1) return `tinyint(1)${sign}`;
  if (type in NUMBERS) return NUMBERS[type] + sign;
  // The width counts the point and the sign.
  if (type === Type.NEWDECIMAL)
    return `decimal(${width - Number(decimals > 0) - Number(!unsigned)},${decimals})${sign}`;
  if (type in CLOCKS)
    return CLOCKS[type] + (decimals === 0 ? "" : `(${Math.min(decimals, MOST_SECOND_DIGITS)})`);
  if (type === Type.BIT) return `bit(${width})`;
  return UNSIZED[type] ?? (type > Type.NEWDECIMAL ? stringTypeOf(field) : null);
}
