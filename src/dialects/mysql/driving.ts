import { asBuffer } from "../../columns/binary.ts";
import { formatInstant } from "../../columns/calendar.ts";
import type { Parameter } from "../../sql/notation.ts";
import type { DriverRules, PlainValue } from "../database-dialect.ts";
import { translateError } from "./errors.ts";
import { APPLY_SETTINGS } from "./session-settings.ts";
import { checkFinite, DecimalParameter, toDatetimeText } from "./values/parameters.ts";

export function plainValue(value: Parameter): PlainValue {
  if (typeof value === "number") checkFinite(value);
  if (typeof value === "boolean") return Number(value);
  if (value instanceof Date) return toDatetimeText(formatInstant(value.getTime()));
  return value instanceof DecimalParameter ? asBuffer(value).toString("latin1") : (value as PlainValue);
}

export const mysqlDriving: DriverRules = {
  beginSql: ({ isolation, readOnly }) => [
    ...(isolation === undefined ? [] : [`set transaction isolation level ${isolation}`]),
    readOnly ? "start transaction read only" : "start transaction",
  ],
  setUpSql: `set ${APPLY_SETTINGS}, autocommit = 1`,
  plainValues: ({ values }) => ({ values: values.map(plainValue) }),
  translateError,
};
