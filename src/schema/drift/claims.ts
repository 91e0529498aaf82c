import type { ColumnType } from "../../columns/column-type.ts";
import { type EntityModel, embeddedModel, type PropertyModel } from "../../entity/model.ts";
import { prefixedName, storedColumns } from "../../entity/stored-columns.ts";
import { variantModels } from "../../entity/variants.ts";
import { MappingError, RowcastError } from "../../errors.ts";
import type { ColumnUse } from "../../mapping/findings.ts";
import { planFor } from "../../mapping/plan.ts";
import { pathText } from "../../repository/binding.ts";
import { snakeCase } from "../names.ts";

/** What one property asks of one column. */
export interface Claim {
  /** The real column's name, or the one that it would be created with. */
  readonly column: string;
  /** For messages: "Customer.address.city". */
  readonly label: string;
  /** Empty for a column of a link table. */
  readonly path: readonly PropertyModel[];
  readonly type: ColumnType;
  readonly nullable: boolean;
  readonly isKey: boolean;
  /** The value that rows have while there is no such column. */
  readonly implied?: unknown;
}

/** The columns that a repository would pair with the model's properties. Here any may be missing. */
function usesOf(model: EntityModel, columns: readonly string[]): readonly ColumnUse[] {
  // A plan insists on the discriminator, so the last attempt lends it one.
  const attempts = [
    () => planFor(model.class!, columns, { byName: true }),
    () => planFor(model.class!, columns, { byName: true, missing: "ignore" }),
    () =>
      planFor(model.class!, [...columns, model.discriminator!.column], { byName: true, missing: "ignore" }),
  ].slice(0, model.discriminator ? 3 : 2);
  for (const attempt of columns.length === 0 ? [] : attempts) {
    try {
      return attempt().uses.filter(({ position }) => position < columns.length);
    } catch (error) {
      if (!(error instanceof MappingError) || error.code !== "MISSING_COLUMN") throw error;
    }
  }
  return [];
}

/** Names that the user spelled out stay as they are. */
export function newColumnName(path: readonly PropertyModel[], formerly = false): string {
  return path.reduce((outer, { type, column }, at) => {
    if (formerly && type.spec.renamedFrom !== undefined) return prefixedName(outer, type.spec.renamedFrom);
    const prefix = at < path.length - 1 ? type.spec.prefix : undefined;
    return prefix === "" ? outer : prefixedName(outer, prefix ?? type.spec.named ?? snakeCase(column));
  }, "");
}

/** The names that `.renamedFrom()` may mean. Inside an embedded object, it may leave out the prefix or not. */
export function formerColumnNames(path: readonly PropertyModel[]): string[] {
  if (path.every(({ type }) => type.spec.renamedFrom === undefined)) return [];
  return [newColumnName(path, true), path.at(-1)!.type.spec.renamedFrom ?? []].flat();
}

/** Some rows hold NULL if a step is nullable, or some variant lacks it or makes it nullable. */
function mayBeNull(model: EntityModel, [step, ...rest]: readonly PropertyModel[]): boolean {
  const declared = [model, ...variantModels(model).values()].map(({ propertiesByName }) =>
    propertiesByName.get(step!.name),
  );
  if (declared.some((each) => each?.column !== step!.column || each.type.spec.nullable)) return true;
  return rest.length > 0 && mayBeNull(embeddedModel(step!.type)!, rest);
}

function overlaps(a: readonly PropertyModel[], b: readonly PropertyModel[]): boolean {
  return a.every(
    (step, at) => at >= b.length || (step.name === b[at]!.name && step.column === b[at]!.column),
  );
}

function impliedValue(model: EntityModel, path: readonly PropertyModel[]): unknown {
  const property = path.at(-1)!;
  if (property === model.discriminator) return model.variant;
  if (property.type.spec.version) return 1;
  return property.inferred
    ? (property.get(new (property.declaredBy as new () => object)()) ?? undefined)
    : undefined;
}

/** Two properties of one class would overwrite each other in one column. Its variants may share one. */
export function checkColumnsDiffer(model: EntityModel, claims: readonly Claim[], table: string): void {
  for (const { properties } of [model, ...variantModels(model).values()]) {
    const own = claims.filter(({ path }) =>
      properties.some(({ name, declaredBy }) => name === path[0]!.name && declaredBy === path[0]!.declaredBy),
    );
    for (const claim of own) {
      const first = own.find(({ column }) => column === claim.column)!;
      if (pathText(first.path) === pathText(claim.path)) continue;
      throw new RowcastError(
        "INVALID_DEFINITION",
        `${first.label} and ${claim.label} both mean the column ${table}.${claim.column}. Give one of them another with .named(), or make it a getter.`,
      );
    }
  }
}

/** What a model and its variants ask of a table that has these columns, in declared order. */
export function claimsOf(model: EntityModel, columns: readonly string[]): Claim[] {
  const uses = usesOf(model, columns);
  const claim = (path: readonly PropertyModel[], column: string): Claim => {
    const isKey = path[0]!.type.spec.key;
    const owner = model.properties.includes(path[0]!) ? model : path[0]!.declaredBy!;
    return {
      column,
      label: `${owner.name}.${pathText(path)}`,
      path,
      type: path.at(-1)!.type,
      nullable: !isKey && mayBeNull(model, path),
      isKey,
      implied: impliedValue(model, path),
    };
  };
  const claims = new Map<string, Claim>();
  // Variants may declare one property with different types, and its column must suit them all.
  for (const { path } of [model, ...variantModels(model).values()].flatMap(storedColumns)) {
    const found = uses.filter((use) => overlaps(use.path, path));
    const made =
      found.length > 0
        ? found.map((use) => claim(use.path, columns[use.position]!))
        : [claim(path, newColumnName(path))];
    for (const each of made)
      if (!claims.has(`${each.label} ${each.column}`)) claims.set(`${each.label} ${each.column}`, each);
  }
  return [...claims.values()];
}
