import { isInteger } from "../../../schema/schema-dialect.ts";
import type { ColumnChange } from "../../shared/schema/changes.ts";

/** A column's value in its new type, where the new affinity would not convert it exactly. */
export function converted({ from, to }: ColumnChange, name: string): string {
  if (from.sqlType === to.sqlType || from.kind.name === to.kind.name) return name;
  // Affinity would take "9007199254740993.00" through a float.
  if (isInteger(to.kind) && !isInteger(from.kind)) return `cast(${name} as integer)`;
  if (from.kind.name === "text" && to.kind.name === "bytes") return `cast(${name} as blob)`;
  return from.kind.name === "bytes" && to.kind.name === "text" ? `cast(${name} as text)` : name;
}

/** A float keeps every decimal of this many digits. */
const FLOAT_DIGITS = 15;
const REPLACEMENT_CHARACTER = 0xfffd;

/** The condition on the values that a new type would refuse or round. SQLite would store them without a word. */
export function misfits({ from, to }: ColumnChange, name: string): string | undefined {
  const number = `cast(${name} as numeric)`;
  // Arithmetic is in floats, so long numbers are judged by their text.
  const digits = `iif(instr(${name}, '.'), rtrim(rtrim(${name}, '0'), '.'), ${name})`;
  const day = `substr(${name}, 1, 10)`;
  const { maxLength, precision, scale = 0 } = to.kind;
  switch (to.kind.name) {
    case "int":
    case "bigint":
      return `iif(typeof(${name}) = 'real', ${name} <> cast(${name} as integer), cast(cast(${name} as integer) as text) <> ${digits})`;
    case "boolean":
      return `${name} <> ${number} or ${number} not in (0, 1)`;
    case "float":
      return `${name} <> ${number} or (typeof(${name}) <> 'real' and length(trim(replace(${name}, '.', ''), '-0')) > ${FLOAT_DIGITS} and cast(cast(${name} as real) as text) <> ${digits})`;
    case "decimal":
      return precision === undefined
        ? `${name} <> ${number}`
        : `${name} <> ${number} or abs(${name} + 0.0) >= 1e${precision - scale} or iif(typeof(${name}) <> 'real' and ${name} not like '%e%', rtrim(${name}, '0') like '%.${"_".repeat(scale + 1)}%', round(${name}, ${scale}) <> ${number})`;
    case "json":
      return `${name} is not null and not json_valid(${name})`;
    case "uuid":
      return `length(replace(${name}, '-', '')) <> 32 or ${name} glob '*[^0-9a-fA-F-]*'`;
    case "date":
      return `${name} is not null and (date(${day}) is not ${day} or julianday(${name}) is not julianday(${day}))`;
    case "datetime":
      return `${name} is not null and (date(${day}) is not ${day} or julianday(${name}) is null)`;
    case "time":
      return `${name} is not null and (${name} not like '__:%' or time(${name}) is null)`;
    default: {
      const text = converted({ from, to }, name);
      const conditions = [
        maxLength !== undefined && `length(${text}) > ${maxLength}`,
        text !== name &&
          to.kind.name === "text" &&
          `${text} glob '*' || char(${REPLACEMENT_CHARACTER}) || '*'`,
      ];
      return conditions.filter(Boolean).join(" or ") || undefined;
    }
  }
}
