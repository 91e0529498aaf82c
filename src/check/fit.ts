import { show } from "../base/show.ts";
import { type Present, Refusal } from "../columns/codec.ts";
import type { ColumnType } from "../columns/column-type.ts";
import type { ColumnUse } from "../mapping/findings.ts";
import { joinPath } from "../table/issues.ts";
import type { CheckDialect } from "./check-dialect.ts";
import type { OptionalHolder, Reading } from "./holders.ts";
import { isRuledOut, mainCause, type NullCause, type Value } from "./nullability/value.ts";
import type { Problem } from "./problem.ts";

function labelOf({ site: { owner, property } }: ColumnUse): string {
  return joinPath(owner, property) || "The target";
}

function problemAt({ site }: ColumnUse, problem: Problem): Problem {
  return { ...problem, column: site.column, ...(site.property !== "" && { property: site.property }) };
}

/** An error if no ordinary value of the column can be read as the property. */
export function typeProblem(
  { use }: Reading,
  sqlType: string | null,
  dialect: CheckDialect,
): Problem | undefined {
  const samples = sqlType === null ? undefined : dialect.sampleCells(sqlType);
  if (samples === undefined || mayRead(use.type, samples)) return undefined;
  const message = `${labelOf(use)} is t.${use.type.spec.codec.name}(), which cannot read the ${sqlType} column ${show(use.site.column)}. Change the property's type, or convert the column in the SQL.`;
  return problemAt(use, { kind: "type", severity: "error", message });
}

/** Asks the type's own converter, unless that runs the user's code or accepts only values of the user's choosing. */
function mayRead({ spec }: ColumnType, samples: readonly Present[]): boolean {
  const { codec, format, schema, members, maxLength } = spec;
  if (codec.facts.category === "opaque" || format !== undefined || schema !== undefined) return true;
  const isNumeric = (cell: unknown): boolean => /^-?[\d.]+$/.test(String(cell));
  if (members !== undefined) return members.some(({ value }) => isNumeric(value)) && samples.some(isNumeric);
  if (maxLength !== undefined && samples.some((cell) => typeof cell === "string")) return true;
  if (codec.name === "list" || codec.name === "embedded") return samples.includes("{}");
  return samples.some((cell) => !(codec.read(cell) instanceof Refusal));
}

/** Whether a NULL can reach a property that refuses it. `values` are those of all the statement's columns. */
export function nullProblem(
  { use, holders, isOfVariant }: Reading,
  values: readonly Value[],
): Problem | undefined {
  if (acceptsNull(use)) return undefined;
  const { position, site } = use;
  const cause = mainCause(
    values[position]!.causes.filter((each) =>
      holders.every((holder) => canOccurIn(holder, each, position, values)),
    ),
  );
  if (cause === undefined) return undefined;
  const subject = `${labelOf(use)} is not nullable, and`;
  const column = `the column ${show(site.column)}`;
  if (cause.isCertain && !isOfVariant) {
    const message = `${subject} ${column} can be NULL: ${cause.reason}. Add .nullable(), rule NULL out in the SQL, or add .assumeNotNull().`;
    return problemAt(use, { kind: "nullability", severity: "error", message });
  }
  const rows = isOfVariant ? " in the rows of that variant" : "";
  const message = `${subject} it is not known whether ${column} can be NULL${rows}: ${cause.reason}. Add .nullable() if it can, or .assumeNotNull() if it cannot.`;
  return problemAt(use, { kind: "nullability", severity: "warning", message });
}

export function acceptsNull({ type, path }: ColumnUse): boolean {
  const { nullable, default: fallback, assumeNotNull } = type.spec;
  if (nullable || fallback !== undefined || assumeNotNull || path.at(-1)?.inferred) return true;
  return path.some((property) => property.type.spec.assumeNotNull);
}

/** Whether a cause can make a column NULL in a row that has the object, which takes a value in one of its other columns. */
function canOccurIn(
  { positions, isEmbedded }: OptionalHolder,
  cause: NullCause,
  position: number,
  values: readonly Value[],
): boolean {
  const others = positions.filter((each) => each !== position).map((each) => values[each]!);
  // A table stores a nullable embedded object in nullable columns, which are NULL together.
  const isStoredBeside = ({ causes }: Value): boolean => causes.some(({ table }) => table === cause.table);
  if (isEmbedded && cause.table !== undefined && others.every(isStoredBeside)) return false;
  return others.some(({ unlessNull }) => !isRuledOut(cause, unlessNull));
}
