import { isNumeric, type Kind } from "../../../schema/schema-dialect.ts";
import type { ColumnChange } from "../../shared/schema/changes.ts";
import { areRelated } from "../../shared/schema/conversions.ts";
import { hasZone } from "./types.ts";

const isTemporal = ({ name }: Kind): boolean => name === "date" || name === "datetime";
const IN_UTC = "at time zone 'UTC'";

/** A date, an instant or their text as a `timestamp` in UTC, whatever the session's zone. */
function utcTimestamp({ from }: ColumnChange, name: string): string {
  if (isTemporal(from.kind)) return hasZone(from) ? `(${name} ${IN_UTC})` : `${name}::timestamp`;
  const text = `${name}::text`;
  return `(case when ${text} ~ ':[0-9.]+ *[A-Za-z+-]' then ${text}::timestamptz ${IN_UTC} else ${text}::timestamp end)`;
}

/** A column's value in its new type. */
export function converted(change: ColumnChange, name: string): string {
  const { from, to } = change;
  const [source, target] = [from.kind.name, to.kind.name];
  // The guard has made sure that there is no value to convert.
  if (!areRelated(from.kind, to.kind)) return "null";
  if (isTemporal(to.kind))
    return hasZone(to)
      ? `(${utcTimestamp(change, name)} ${IN_UTC})`
      : `${utcTimestamp(change, name)}::${to.sqlType}`;
  if (source === "datetime")
    return `((to_json(${utcTimestamp(change, name)}) #>> '{}') || 'Z')::${target === "text" ? "text" : to.sqlType}`;
  if (source === "bytes") return `convert_from(${name}, 'UTF8')::${target === "text" ? "text" : to.sqlType}`;
  if (target === "bytes") return `convert_to(${name}::text, 'UTF8')`;
  if (source === "list" && target !== "list") return `to_jsonb(${name})${target === "text" ? "::text" : ""}`;
  if (target === "list" && source !== "list")
    return `('{' || substring(${name}::text from '^ *[[](.*)[]] *$') || '}')::${to.sqlType}`;
  // A cast to a length would cut a value short, where the assignment refuses it.
  if (target === "text") return `${name}::text`;
  if (to.kind.element?.name === "text") return `${name}::text[]`;
  if (source === "boolean" && isNumeric(to.kind)) return `${name}::integer::${to.sqlType}`;
  if (target === "boolean" && isNumeric(from.kind)) return `(${name} <> 0)`;
  // Through text, a float keeps its shortest digits; a direct cast keeps only 15.
  if (source === "float" && isNumeric(to.kind)) return `${name}::text::numeric::${to.sqlType}`;
  return `${name}${isNumeric(from.kind) && isNumeric(to.kind) ? "" : "::text"}::${to.sqlType}`;
}

/** The condition on the values that the conversion would round or cut. It refuses the others itself. */
export function misfits(change: ColumnChange, name: string): string | undefined {
  const { from, to } = change;
  const result = converted(change, name);
  const digits = (value: string, kind: Kind): string =>
    `${value}${kind.name === "decimal" ? "" : "::text"}::numeric${kind.name === "list" ? "[]" : ""}`;
  if (to.kind.name === "list" && from.kind.name !== "list")
    return `to_jsonb(${result}) is distinct from ${name}::jsonb`;
  if (isNumeric(to.kind.element ?? to.kind) && from.kind.name !== "boolean")
    return `${digits(result, to.kind)} <> ${digits(name, from.kind)}`;
  if (to.kind.name === "boolean") return isNumeric(from.kind) ? `${name} not in (0, 1)` : undefined;
  if (isTemporal(to.kind) && !hasZone(to)) return `${result} <> ${utcTimestamp(change, name)}`;
  return to.kind.maxLength === undefined ? undefined : `length(${result}) > ${to.kind.maxLength}`;
}
