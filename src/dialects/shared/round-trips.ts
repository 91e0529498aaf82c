import type { ColumnType } from "../../columns/column-type.ts";
import type { CatalogColumn } from "../../query/dialect.ts";
import type { RoundTrip } from "../../query/write-dialect.ts";

export const ALWAYS_EXACT: RoundTrip = { rewritten: "same" };

/** A bound for a decimal that states none, which leaves out NaN and the infinities. */
const MOST_WHOLE_DIGITS = 60;

export function exactIf(condition: string): RoundTrip {
  return { readableIf: () => condition, rewritten: "same" };
}

/** The round trips of the types that both servers keep in columns of their own kind. `name` is the quoted column. */
export function standardRoundTrip(
  { spec }: ColumnType,
  column: CatalogColumn,
  name: string,
): RoundTrip | undefined {
  const { family, scale, sqlType } = column;
  const inCalendar = `${name} between '0001-01-02' and '9999-12-30'`;
  switch (`${spec.codec.name} in ${family}`) {
    case "bigint in integer":
    case "bytes in bytes":
      return ALWAYS_EXACT;
    case "int in integer":
      return /^(?:tinyint|smallint|mediumint|int|integer)\b/.test(sqlType)
        ? ALWAYS_EXACT
        : exactIf(`${name} between -${Number.MAX_SAFE_INTEGER} and ${Number.MAX_SAFE_INTEGER}`);
    case "decimal in decimal": {
      const whole = spec.precision === undefined ? MOST_WHOLE_DIGITS : spec.precision - spec.scale!;
      const fits = `abs(${name}) < 1e${Math.min(whole, MOST_WHOLE_DIGITS)}`;
      if (scale !== undefined && scale <= (spec.scale ?? Infinity)) return exactIf(fits);
      const condition =
        spec.scale === undefined ? fits : `${fits} and ${name} = round(${name}, ${spec.scale})`;
      return { readableIf: () => condition, rewritten: "unknown" };
    }
    case "date in date":
    case "timestamp in instant":
      return exactIf(inCalendar);
    case "datetime in instant":
      if (spec.epoch !== undefined) return undefined;
      return { readableIf: () => inCalendar, rewritten: scale! > 3 ? "cut to milliseconds" : "same" };
    case "time in time":
      return exactIf(`${name} between '00:00:00' and '23:59:59'`);
    default:
      return undefined;
  }
}
