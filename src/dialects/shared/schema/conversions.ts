import { isNumeric, type Kind } from "../../../schema/schema-dialect.ts";
import type { Alteration, ColumnChange, StandardDdl } from "./changes.ts";

/** A check that runs before a table is altered. */
export interface Guard {
  /** What follows FROM in a query that must find no row. */
  readonly source: string;
  readonly message: string;
}

const FAMILIES: Partial<Record<Kind["name"], string>> = { boolean: "number", date: "datetime", list: "json" };
const familyOf = (kind: Kind): string => (isNumeric(kind) ? "number" : (FAMILIES[kind.name] ?? kind.name));

/** Whether a value of one kind means anything as the other. A server would make a number of a date, or of an enum's position. */
export function areRelated(from: Kind, to: Kind): boolean {
  const holdsAnyKind = ({ name }: Kind): boolean => name === "text" || name === "any" || name === "other";
  return holdsAnyKind(from) || holdsAnyKind(to) || familyOf(from) === familyOf(to);
}

/** Whether every value is kept as it is, so that the rows need not be read. */
export function widens(from: Kind, to: Kind): boolean {
  if (from.name === "text" && to.name === "text")
    return (from.maxLength ?? Infinity) <= (to.maxLength ?? Infinity);
  return from.name === "int" && to.name === "bigint";
}

/** A guard for each changed type. `misfits` gives the condition on values that the database would alter without a word. */
export function conversionGuards(
  { from: table, changedColumns }: Alteration,
  ddl: StandardDdl,
  misfits: (change: ColumnChange, quotedName: string) => string | undefined,
): Guard[] {
  return changedColumns.flatMap((change) => {
    const { from, to } = change;
    if (from.sqlType === to.sqlType || widens(from.kind, to.kind)) return [];
    const name = ddl.name(to.name);
    const condition = areRelated(from.kind, to.kind) ? misfits(change, name) : `${name} is not null`;
    if (condition === undefined) return [];
    return {
      source: `${ddl.table(table)} where ${condition}`,
      message: `${table.name}.${to.name} has values that ${to.sqlType} cannot hold exactly`,
    };
  });
}
