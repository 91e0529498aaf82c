import { createHash } from "node:crypto";

export type Dialect = "sqlite" | "postgres" | "mysql";
export type Item = Record<string, unknown>;

/** SQLite holds a "decimal" as text and a "price" as a float. Both become strings. */
export type Kind = "int" | "float" | "text" | "boolean" | "instant" | "enum" | "decimal" | "price";

export interface Field {
  readonly property: string;
  readonly column: string;
  readonly kind: Kind;
  readonly nullable: boolean;
}

/** A table, from which each contender derives its own kind of schema. The first field is the key. */
export interface Workload {
  readonly table: string;
  readonly fields: readonly Field[];
  /** Rows of another table that hold this one's key, under the same property name. */
  readonly children?: { readonly property: string; readonly workload: Workload };
}

export const SCALE = { decimal: 4, price: 2 } as const;
export const PRECISION = 18;

export function sqlTypeOf(kind: Kind, dialect: Dialect): string {
  const types: Record<Kind, string> = {
    int: "integer",
    float: "double precision",
    text: "text",
    boolean: "boolean",
    instant: { sqlite: "text", postgres: "timestamptz", mysql: "datetime(3)" }[dialect],
    enum: "varchar(10)",
    decimal: dialect === "sqlite" ? "text" : `numeric(${PRECISION}, ${SCALE.decimal})`,
    price: `numeric(${PRECISION}, ${SCALE.price})`,
  };
  return types[kind];
}

/** `{ customerId: "int", note: "text?" }` as fields, where "?" allows NULL. */
export function fieldsOf(kinds: Record<string, Kind | `${Kind}?`>, columnOf = snakeCase): Field[] {
  return Object.entries(kinds).map(([property, kind]) => ({
    property,
    column: columnOf(property),
    kind: kind.replace("?", "") as Kind,
    nullable: kind.endsWith("?"),
  }));
}

export function snakeCase(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
}

export function keyOf({ fields }: Workload): Field {
  return fields[0]!;
}

/** The field that a single-row update sets. */
export function patchedOf({ fields }: Workload): Field {
  return fields[1]!;
}

export function selectOf({ table, fields }: Workload): string {
  return `select ${fields.map(({ column }) => column).join(", ")} from ${table}`;
}

/** A select whose columns have the properties' names. */
export function aliasedSelectOf({ table, fields }: Workload): string {
  return `select ${fields.map(({ column, property }) => `${column} as "${property}"`).join(", ")} from ${table}`;
}

/** The same for items with the same values of the same types, whatever their class and their order. */
export function digestOf(workload: Workload, items: unknown): unknown {
  const lines = (items as Item[]).map((item) => spell(workload, item)).sort();
  return {
    count: lines.length,
    first: lines[0],
    hash: createHash("sha1").update(lines.join("\n")).digest("hex"),
  };
}

function spellValue(value: unknown): string {
  if (typeof value === "string") return `${value.length}"${value}"`;
  if (value instanceof Date) return `Date(${value.getTime()})`;
  return typeof value === "number" ? String(value) : String(JSON.stringify(value));
}

function spell(workload: Workload, item: Item, parentKey?: string): string {
  let values = "";
  for (const { property } of workload.fields) {
    // The nesting already shows the parent, which MikroORM holds as an object.
    if (property !== parentKey) values += `${spellValue(item[property])},`;
  }
  const { children } = workload;
  if (children === undefined) return values;
  const nested = Array.from(item[children.property] as Iterable<Item>, (child) =>
    spell(children.workload, child, keyOf(workload).property),
  );
  return `${values} [${nested.sort().join("; ")}]`;
}
