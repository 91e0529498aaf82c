import { BoundedCache } from "../base/bounded-cache.ts";
import { listNames } from "../base/names.ts";
import { type Cell, Refusal } from "../columns/codec.ts";
import type { Class, ColumnType } from "../columns/column-type.ts";
import { invalidValue } from "../columns/converter.ts";
import type { Modifiers } from "../columns/spec.ts";
import { variantsOf } from "../entity/declarations.ts";
import {
  type EntityModel,
  embeddedModel,
  modelOf,
  type PropertyModel,
  unknownProperty,
} from "../entity/model.ts";
import { propertiesWithVariants } from "../entity/stored-columns.ts";
import { variantModels } from "../entity/variants.ts";
import { MappingError, RowcastError } from "../errors.ts";
import { type Plan, type PlanOptions, planFor } from "../mapping/plan.ts";
import type { Target } from "../mapping/target.ts";
import type { CatalogColumn, ColumnAccess, Dialect } from "../query/dialect.ts";
import type { FoundTable } from "./table-lookup.ts";

/** A property, possibly inside an embedded object, paired with a real column. */
export interface BoundColumn {
  readonly path: readonly PropertyModel[];
  /** The path as text: "address.city". */
  readonly property: string;
  /** For messages: "Customer.address.city". */
  readonly label: string;
  readonly type: ColumnType;
  readonly hidden: boolean;
  /** The column's position in its table. Variants, and embedded objects, may share one. */
  readonly slot: number;
  readonly catalog: CatalogColumn;
  readonly sql: string;
  readonly access: ColumnAccess;
}

/** What a SELECT lists, and what its rows become. */
export interface Selection {
  readonly target: Target;
  readonly expressions: readonly string[];
  /** The expressions, joined. */
  readonly list: string;
  /** The columns' real names. Rows are planned on these, so columns selected after them are passed over. */
  readonly names: readonly string[];
}

/** A table has no positions to speak of: `.at()` is for files and row sets. */
export const BY_NAME: PlanOptions = { byName: true };
const MOST_CACHED_SELECTIONS = 50;

/** An entity paired with its table, as the catalog described it at one time. */
export class Binding {
  readonly model: EntityModel;
  readonly table: FoundTable;
  readonly dialect: Dialect;
  readonly columns: readonly BoundColumn[];
  /** Declared properties, at any depth, that may be absent and are. */
  readonly unbound: readonly (readonly PropertyModel[])[];
  readonly key: readonly BoundColumn[];
  readonly version: BoundColumn | undefined;
  readonly discriminator: BoundColumn | undefined;
  /** For a subclass: the discriminator's cells that its rows may hold. */
  readonly ownVariants: readonly NonNullable<Cell>[] | undefined;
  readonly tenant: BoundColumn | undefined;
  readonly createdAt: BoundColumn | undefined;
  readonly updatedAt: BoundColumn | undefined;
  readonly deletedAt: BoundColumn | undefined;
  /** Statements reach only some of the table's rows, so their SQL cannot be kept from one call to the next. */
  readonly isScoped: boolean;
  readonly everything: Selection;
  /** Reading a row runs a validator or a converter that may refuse what was just written. */
  readonly readsThroughUserCode: boolean;
  readonly #byProperty = new Map<string, BoundColumn>();
  readonly #selections = new BoundedCache<string, Selection>(MOST_CACHED_SELECTIONS);
  readonly #variants: readonly Class[] | undefined;

  constructor(model: EntityModel, table: FoundTable, dialect: Dialect) {
    this.model = model;
    this.table = table;
    this.dialect = dialect;
    this.#variants = model.discriminator && variantsOf(model.class!);
    const plan = planOnTable(model, table);
    this.readsThroughUserCode = plan.runsUserCode;
    this.columns = plan.uses.map(({ position, path, type, site }) => {
      const catalog = table.columns[position]!;
      const { property, hidden } = site;
      const [sql, access] = [dialect.quote(catalog.name), dialect.access(type, catalog)];
      return {
        path,
        property,
        label: `${model.name}.${property}`,
        type,
        hidden,
        slot: position,
        catalog,
        sql,
        access,
      };
    });
    for (const column of this.columns)
      if (!this.#byProperty.has(column.property)) this.#byProperty.set(column.property, column);
    this.unbound = this.#unboundUnder(model, []);
    this.key = this.#findKey();
    this.version = this.columns.find(({ path, type }) => path.length === 1 && type.spec.version);
    this.discriminator = model.discriminator && this.#byProperty.get(model.discriminator.name);
    this.ownVariants = this.#findOwnVariants();
    this.tenant = this.#withRole("tenant");
    this.createdAt = this.#withRole("createdAt");
    this.updatedAt = this.#withRole("updatedAt");
    this.deletedAt = this.#withRole("deletedAt");
    this.isScoped = (this.ownVariants ?? this.tenant ?? this.deletedAt) !== undefined;
    this.everything = selectionOf(model.class!, this.columns);
  }

  /** False once a subclass has been declared that this binding does not know. */
  get knowsAllVariants(): boolean {
    return this.#variants === undefined || this.#variants === variantsOf(this.model.class!);
  }

  /** The column of a property, given by its path, if it is just one. */
  find(property: string): BoundColumn | undefined {
    return this.#byProperty.get(property);
  }

  /** The columns that an embedded object is spread over. */
  under(property: string): BoundColumn[] {
    return [...this.#byProperty.values()].filter(
      (column) => column.path.length > 1 && column.property.startsWith(`${property}.`),
    );
  }

  /** The column of a property. The name may come from a request: it never reaches SQL. */
  column(property: string): BoundColumn {
    const column = this.#byProperty.get(property);
    if (column !== undefined) return column;
    if (this.unbound.some((path) => pathText(path) === property)) throw this.noColumn(property);
    if (this.model.relations.has(property)) throw this.#relationAsColumn(property);
    const inner = this.under(property)[0];
    if (inner !== undefined)
      throw new RowcastError(
        "UNKNOWN_PROPERTY",
        `${this.model.name}.${property} is several columns. Name one, such as ${inner.property}.`,
      );
    throw unknownProperty(
      this.model,
      property,
      [...this.#byProperty.values()].filter(({ hidden }) => !hidden).map((each) => each.property),
    );
  }

  #relationAsColumn(property: string): RowcastError {
    const { kind, foreignKey } = this.model.relations.get(property)!;
    const link = kind === "belongsTo" ? `, or name its link, ${foreignKey.join(" and ")}` : "";
    return new RowcastError(
      "UNKNOWN_PROPERTY",
      `${this.model.name}.${property} is a relation, and not a column. Load it with "include"${link}.`,
    );
  }

  noColumn(property: string): RowcastError {
    return new MappingError(
      "MISSING_COLUMN",
      `${this.model.name}.${property} has no column in the table ${this.table.name}. Add the column, or leave the property out.`,
    );
  }

  /** The key's columns, for an operation that needs them. */
  requireKey(operation: string): readonly BoundColumn[] {
    if (this.key.length > 0) return this.key;
    const { model, table } = this;
    const lack =
      table.primaryKey.length === 0
        ? `neither ${model.name} nor its table has one. Mark a column with .key()`
        : `${model.name} does not map its table's (${listNames(table.primaryKey)}). Add a property for each column, or mark others with .key()`;
    throw new RowcastError("INVALID_DEFINITION", `${operation} needs a key, and ${lack}.`);
  }

  /** Everything, or only some properties as a plain object. */
  selection(select: readonly string[] | undefined): Selection {
    if (select === undefined) return this.everything;
    const cacheKey = JSON.stringify(select);
    return this.#selections.get(cacheKey) ?? this.#selections.set(cacheKey, this.#partial(select));
  }

  #partial(select: readonly string[]): Selection {
    if (select.length === 0)
      throw new RowcastError("INVALID_OPTION", 'The option "select" must name at least one property.');
    const properties = select.map((name) => {
      const property = this.model.propertiesByName.get(name);
      if (property === undefined)
        throw this.model.relations.has(name)
          ? this.#relationAsColumn(name)
          : unknownProperty(this.model, name);
      if (!this.columns.some(({ path }) => path[0]!.name === name)) throw this.noColumn(name);
      return property;
    });
    const shape = Object.fromEntries(
      properties.map(({ name, column, type, inferred }) => [
        name,
        (inferred ? type.nullable() : type).named(column),
      ]),
    );
    return selectionOf(
      shape,
      this.columns.filter(({ path }) => select.includes(path[0]!.name)),
    );
  }

  #unboundUnder(model: EntityModel, holders: readonly PropertyModel[]): PropertyModel[][] {
    return propertiesWithVariants(model).flatMap((property) => {
      const path = [...holders, property];
      const text = pathText(path);
      if (this.#byProperty.has(text) || property.name === model.discriminator?.name) return [];
      return this.under(text).length > 0 ? this.#unboundUnder(embeddedModel(property.type)!, path) : [path];
    });
  }

  /** Even under `.optional()` such a column must be there: without it, rows would go unfiltered. */
  #withRole(role: Modifiers["role"]): BoundColumn | undefined {
    const property = propertiesWithVariants(this.model).find(({ type }) => type.spec.role === role);
    return property && this.column(property.name);
  }

  /** The declared key, else the table's. */
  #findKey(): BoundColumn[] {
    const columns = [...this.#byProperty.values()];
    const declared = columns.filter(({ path }) => path[0]!.type.spec.key);
    if (declared.length > 0) return declared;
    const fromTable = this.table.primaryKey.map((name) =>
      columns.find(({ catalog }) => catalog.name === name),
    );
    return fromTable.every((column) => column !== undefined) ? fromTable : [];
  }

  /** The base that declares the discriminator sees every row, so an unknown variant is reported and not hidden. */
  #findOwnVariants(): NonNullable<Cell>[] | undefined {
    const { discriminator, model } = this;
    const base: unknown = Object.getPrototypeOf(model.class);
    if (discriminator === undefined || !variantsOf(base as Class).length || !hasDiscriminator(base as Class))
      return undefined;
    return [...variantModels(model).keys()].map((value) => storedCell(discriminator, value)!);
  }
}

function hasDiscriminator(base: Class): boolean {
  try {
    return modelOf(base).discriminator !== undefined;
  } catch {
    // A base that is no entity by itself has no discriminator.
    return false;
  }
}

export function pathText(path: readonly PropertyModel[]): string {
  return path.map(({ name }) => name).join(".");
}

function planOnTable(model: EntityModel, table: FoundTable): Plan {
  try {
    return planFor(
      model.class!,
      table.columns.map(({ name }) => name),
      BY_NAME,
    );
  } catch (error) {
    if (!(error instanceof MappingError)) throw error;
    throw new MappingError(
      error.code,
      error.message.replace("The row set has", `The table ${table.name} has`),
    );
  }
}

function selectionOf(target: Target, columns: readonly BoundColumn[]): Selection {
  const distinct = [...new Map(columns.map((column) => [column.slot, column])).values()];
  const expressions = distinct.map(({ access }) => access.select);
  return {
    target,
    expressions,
    list: expressions.join(", "),
    names: distinct.map(({ catalog }) => catalog.name),
  };
}

/** A value through its column's type. A wrong one is refused by property name. */
export function storedCell(column: BoundColumn, value: unknown): Cell {
  const cell = column.type.converter.write(value);
  if (cell instanceof Refusal) throw invalidValue(column.label, cell, value, column.hidden);
  return cell;
}
