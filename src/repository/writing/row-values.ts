import { isRecord } from "../../base/objects.ts";
import { kindOf } from "../../base/show.ts";
import { Refusal, refuse } from "../../columns/codec.ts";
import { invalidValue } from "../../columns/converter.ts";
import { equalData } from "../../columns/equality.ts";
import { type EntityModel, embeddedModel, type PropertyModel } from "../../entity/model.ts";
import { variantOfObject } from "../../entity/stored-columns.ts";
import { notAVariant, variantModels, variantValue } from "../../entity/variants.ts";
import { RowcastError } from "../../errors.ts";
import { givenValue, NOT_OBJECT } from "../../mapping/values.ts";
import type { Parameter } from "../../sql/notation.ts";
import { type Binding, type BoundColumn, pathText } from "../binding.ts";

/** The column is not this object's: it belongs to another variant. */
export const NOT_ITS_COLUMN: unique symbol = Symbol("not its column");
/** The column is inside an embedded object that is null. */
const INSIDE_NULL: unique symbol = Symbol("inside null");

/** "insert" fills in defaults and takes the variant from the values; "patch" takes what is there. */
type Purpose = "insert" | "patch";

export function checkValues(binding: Binding, values: unknown): asserts values is object {
  if (isRecord(values) && !(values instanceof Promise)) return;
  const cure = Array.isArray(values) ? " For several, use insertMany() or upsertMany()." : "";
  throw new RowcastError(
    "INVALID_ARGUMENT",
    `The values of a ${binding.model.name} must be an object, got ${kindOf(values)}.${cure}`,
  );
}

function discriminatorValue(model: EntityModel, holder: object, label: string, purpose: Purpose): unknown {
  const variant = variantOfObject(model, holder);
  const given = givenValue(model.discriminator!, holder);
  if (given === undefined && purpose === "patch") return undefined;
  const agrees =
    variant.variant !== undefined &&
    (given === undefined || model.discriminator!.type.converter.accept(given) === variantValue(variant));
  if (agrees) return variantValue(variant);
  throw invalidValue(label, notAVariant(variantModels(variant)), given, false);
}

function labelAt({ model }: Binding, path: readonly PropertyModel[], depth: number): string {
  return `${model.name}.${pathText(path.slice(0, depth + 1))}`;
}

/** The value that an object gives a column, undefined if it gives none, or one of the two marks. */
export function valueFor(
  binding: Binding,
  column: Pick<BoundColumn, "path">,
  values: object,
  purpose: Purpose,
): unknown {
  let model = binding.model;
  let holder = values;
  for (let depth = 0; ; depth++) {
    const step = column.path[depth]!;
    if (step === model.discriminator)
      return discriminatorValue(model, holder, labelAt(binding, column.path, depth), purpose);
    if (model.discriminator !== undefined && !isOfVariant(model, holder, step, purpose))
      return NOT_ITS_COLUMN;
    let value = givenValue(step, holder);
    if (depth === column.path.length - 1) return value;
    const { spec, converter } = step.type;
    if (value === undefined && purpose === "insert") value = converter.makeDefault?.();
    if (value === undefined && (purpose === "patch" || spec.nullable || spec.optional || step.inferred))
      return NOT_ITS_COLUMN;
    if (value === null && spec.nullable) return INSIDE_NULL;
    if (value instanceof Refusal)
      throw invalidValue(labelAt(binding, column.path, depth), value, undefined, spec.hidden);
    if (value !== undefined && !isRecord(value))
      throw invalidValue(labelAt(binding, column.path, depth), NOT_OBJECT, value, spec.hidden);
    holder = value ?? {};
    model = embeddedModel(step.type)!;
  }
}

/** A patch that names no variant may set the columns of any. */
function isOfVariant(model: EntityModel, holder: object, step: PropertyModel, purpose: Purpose): boolean {
  const variant = variantOfObject(model, holder);
  return variant.properties.includes(step) || (purpose === "patch" && variant === model);
}

/** The parameter that stores a value in a column, exactly. */
export function parameterFor(column: BoundColumn, value: unknown): Parameter {
  if (value === INSIDE_NULL) return null;
  const cell = column.type.converter.write(value);
  const parameter = cell === null || cell instanceof Refusal ? cell : column.access.encode(cell);
  if (parameter instanceof Refusal) throw invalidValue(column.label, parameter, value, column.hidden);
  return parameter;
}

/** Two properties may read one column, such as `artistId` and an embedded `artist.id`. They must agree. */
export function checkAgreement(column: BoundColumn, earlier: Parameter, parameter: Parameter): void {
  if (equalData(earlier, parameter)) return;
  throw new RowcastError(
    "INVALID_VALUE",
    `${column.label} and another property give the column "${column.catalog.name}" different values.`,
  );
}

/** Refuses a value for a property that the table has no column for, unless it is what reading would give anyway. */
export function checkNothingLost(binding: Binding, values: object): void {
  for (const path of binding.unbound) {
    const value = valueFor(binding, { path }, values, "patch");
    if (value === undefined || value === null || typeof value === "symbol") continue;
    const property = path.at(-1)!;
    const { equals, makeDefault } = property.type.converter;
    const usual = property.inferred
      ? property.get(new (property.declaredBy as new () => object)())
      : makeDefault?.();
    if (!equals(value, usual)) throw binding.noColumn(pathText(path));
  }
}

const REQUIRED = refuse("a value, since it is not nullable and has no default");

/** What an insert writes when no value is given: a default, or undefined to leave the column to the database. */
export function fallbackFor(column: BoundColumn): unknown {
  const { type, catalog, path, label } = column;
  const { spec, converter } = type;
  if (spec.version) return 1;
  if (path.length === 1 && (spec.role === "createdAt" || spec.role === "updatedAt")) return new Date();
  const made = converter.makeDefault?.();
  if (made instanceof Refusal) throw invalidValue(label, made, undefined, column.hidden);
  if (made !== undefined) return made;
  if (spec.generated || catalog.autoIncrement || catalog.defaultSql !== undefined) return undefined;
  const property = path.at(-1)!;
  if (property.inferred) return property.get(new (property.declaredBy as new () => object)()) ?? undefined;
  if (spec.nullable) return undefined;
  throw invalidValue(label, REQUIRED, undefined, false);
}
