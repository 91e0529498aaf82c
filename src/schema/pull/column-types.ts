import type { ColumnType } from "../../columns/column-type.ts";
import { LARGEST_PRECISION, t } from "../../columns/t.ts";
import type { Kind, SchemaColumn } from "../schema-dialect.ts";
import { stringSource } from "./identifiers.ts";

/** The column type that reads a kind of column: as an object, as source, and as the type of its values. */
export interface PulledType {
  readonly type: ColumnType;
  readonly source: string;
  readonly valueType: string;
}

/** Whether `t.decimal` can say a kind's precision and scale. */
export function hasDeclarableDigits({ precision = 0, scale = 0 }: Kind): boolean {
  return precision > 0 && precision <= LARGEST_PRECISION && scale >= 0 && scale <= precision;
}

/** An instant that `identifies` a row must keep every digit, which a Date does not. */
export function pulledType(kind: Kind, identifies = false): PulledType {
  const { name, maxLength, precision, scale = 0, members = [] } = kind;
  if (name === "enum" && members.length > 0) {
    const texts = members.map(stringSource);
    return { type: t.enum(members), source: `t.enum([${texts.join(", ")}])`, valueType: texts.join(" | ") };
  }
  if (name === "text" || name === "other" || name === "enum")
    return { type: t.text(maxLength), source: `t.text(${maxLength ?? ""})`, valueType: "string" };
  if (name === "decimal") {
    return hasDeclarableDigits(kind)
      ? {
          type: t.decimal(precision, scale),
          source: `t.decimal(${precision}, ${scale})`,
          valueType: "string",
        }
      : { type: t.decimal(), source: "t.decimal()", valueType: "string" };
  }
  if (name === "list") {
    const { type, source, valueType } = pulledType(kind.element!);
    const item = valueType.includes("|") ? `(${valueType})` : valueType;
    return { type: t.list(type), source: `t.list(${source})`, valueType: `${item}[]` };
  }
  const simple = name === "any" ? "unknown" : name === "datetime" && identifies ? "timestamp" : name;
  const type = t[simple]();
  return { type, source: `t.${simple}()`, valueType: type.spec.codec.facts.valueType };
}

/** The database makes a value of its own for each row: a number, a computed value, or a default that is no constant. */
export function isGenerated({ autoIncrement, computed, defaultSql }: SchemaColumn): boolean {
  return autoIncrement || computed || /^\(*(\w+\(|current_|localtime)/i.test(defaultSql ?? "");
}
