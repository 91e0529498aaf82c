// The code that a person would write for each table and database, spelled from the table's fields:
// `item.id = row[0]; item.gift = row[7] === 1; item.placedAt = new Date(row[8]);` and so on, with no checks.
import { compileFunction } from "node:vm";
import { type Dialect, type Field, type Item, keyOf, SCALE, type Workload } from "../workloads/workload.ts";
import type { Access } from "./contender.ts";

export type ItemClass = new () => Item;
let copies = 0;

/** The number keeps the engine from sharing one side's tuned code with another. */
function evaluate<T>(source: string, scope: Item = {}): T {
  return compileFunction(
    `"use strict"; /* ${copies++} */ ${source}`,
    Object.keys(scope),
  )(...Object.values(scope));
}

/** A new class with a declared field for each column. */
export function classOf({ table, fields, children }: Workload): ItemClass {
  const properties = [...fields, ...(children ? [children] : [])].map(({ property }) => `${property};`);
  return evaluate(`return class ${table} { ${properties.join(" ")} }`);
}

/** Converts only what the driver does not. No column that needs it is nullable. */
function read({ kind }: Field, dialect: Dialect, cell: string): string {
  if (kind === "boolean" && dialect !== "postgres") return `${cell} === 1`;
  if (kind === "instant" && dialect === "sqlite") return `new Date(${cell})`;
  if (kind === "price" && dialect === "sqlite") return `${cell}.toFixed(${SCALE.price})`;
  return cell;
}

function written({ kind, property }: Field, dialect: Dialect): string {
  if (kind === "boolean" && dialect === "sqlite") return `item.${property} ? 1 : 0`;
  if (kind === "instant" && dialect !== "mysql") return `item.${property}.toISOString()`;
  return `item.${property}`;
}

export interface Mapper {
  one(row: unknown): Item;
  many(rows: readonly unknown[]): Item[];
}

function mapper(body: string, scope?: Item): Mapper {
  const many = `const items = new Array(rows.length);
    for (let at = 0; at < rows.length; at++) items[at] = one(rows[at]);
    return items;`;
  return evaluate(`function one(row) { ${body} } return { one, many(rows) { ${many} } };`, scope);
}

/** From rows that are arrays to instances. Their cells start at `first`. */
export function instanceMapper(workload: Workload, dialect: Dialect, first = 0): Mapper {
  const lines = workload.fields.map(
    (field, at) => `item.${field.property} = ${read(field, dialect, `row[${first + at}]`)};`,
  );
  return mapper(`const item = new Entity(); ${lines.join(" ")} return item;`, { Entity: classOf(workload) });
}

/** From row objects, which have the properties' names, to instances. */
export function recordCopier(workload: Workload, dialect: Dialect): Mapper {
  const lines = workload.fields.map(
    (field) => `item.${field.property} = ${read(field, dialect, `row.${field.property}`)};`,
  );
  return mapper(`const item = new Entity(); ${lines.join(" ")} return item;`, { Entity: classOf(workload) });
}

/** Converts, in place, the driver's row objects, which have the properties' names. */
export function recordMapper({ fields }: Workload, dialect: Dialect): Mapper {
  const lines = fields.flatMap((field) => {
    const cell = `row.${field.property}`;
    const value = read(field, dialect, cell);
    return value === cell ? [] : `${cell} = ${value};`;
  });
  return mapper(`${lines.join(" ")} return row;`);
}

/** The arguments of a call, or the members of an array, that bind `item`. */
function parameterList({ fields }: Workload, dialect: Dialect): string {
  return fields.map((field) => written(field, dialect)).join(", ");
}

/** The parameters of a many-row INSERT. */
export function parametersOf(workload: Workload, dialect: Dialect): (items: Item[]) => unknown[] {
  return evaluate(`return (items) => {
    const values = [];
    for (const item of items) values.push(${parameterList(workload, dialect)});
    return values;
  }`);
}

/** The parameters of a one-row INSERT, and of an UPDATE of all columns, which takes the key last. */
export function rowParametersOf(
  workload: Workload,
  dialect: Dialect,
): Record<"inserted" | "saved", (item: Item) => unknown[]> {
  const keyLast = { ...workload, fields: [...workload.fields.slice(1), keyOf(workload)] };
  return evaluate(`return {
    inserted: (item) => [${parameterList(workload, dialect)}],
    saved: (item) => [${parameterList(keyLast, dialect)}],
  }`);
}

/** An array of parameters for each column. */
export function columnArraysOf({ fields }: Workload, dialect: Dialect): (items: Item[]) => unknown[][] {
  return evaluate(
    `return (items) => [${fields.map((field) => `items.map((item) => ${written(field, dialect)})`)}]`,
  );
}

/** Runs a one-row SQLite INSERT for each item. */
export function inserterOf(workload: Workload, statement: object): (items: Item[]) => void {
  const call = `statement.run(${parameterList(workload, "sqlite")})`;
  return evaluate(`return (items) => { for (const item of items) ${call}; }`, { statement });
}

/** From an item to an object with the columns' names and values that the driver can bind. */
export function columnsMapper({ fields }: Workload, dialect: Dialect): Mapper {
  const members = fields.map((field) => `${field.column}: ${written(field, dialect)}`);
  return mapper(`const item = row; return { ${members.join(", ")} };`);
}

/** Reads each table whole, and hands the children to their parents through a Map. */
export function nestedByHand(
  workload: Workload,
  allOf: (workload: Workload) => Access["all"],
): () => Promise<unknown[]> {
  const all = allOf(workload)!;
  if (workload.children === undefined) return all;
  const allChildren = nestedByHand(workload.children.workload, allOf);
  const key = keyOf(workload).property;
  const attach = evaluate<
    (parents: unknown[], children: unknown[]) => unknown[]
  >(`return (parents, children) => {
    const lists = new Map();
    for (const parent of parents) lists.set(parent.${key}, (parent.${workload.children.property} = []));
    for (const child of children) lists.get(child.${key})?.push(child);
    return parents;
  }`);
  return async () => attach(await all(), await allChildren());
}
