import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { type Database, defineEntity, type Shape, sql, t } from "rowcast";
import { Migrator } from "rowcast/migrations";
import { checkSchema, inspect, planSchema, type SchemaPlan } from "rowcast/schema";
import { expect } from "vitest";
import { temporaryFolder } from "../support/temporary.ts";

export const id = t.int().key();
export const serial = id.generated();

/** A new class of this name, so that a test can have several versions of one entity. */
export function entityOf(name: string, columns: Shape, options: object = {}) {
  return defineEntity(Object.defineProperty(class {}, "name", { value: name }), { columns, ...options });
}

const script = (statements: string[]): string => statements.map((text) => `${text};\n`).join("");

export function migrationText({ up, down }: SchemaPlan): string {
  return `-- migrate:up\n${script(up)}-- migrate:down\n${script(down)}`;
}

let migrations = 0;

/** A migrator whose one pending migration is this plan. */
export function migratorFor(db: Database, plan: SchemaPlan): Migrator {
  const dir = temporaryFolder();
  writeFileSync(join(dir, `${++migrations}_plan.sql`), migrationText(plan));
  return new Migrator(db, { dir });
}

/** What `inspect` finds, without the order of columns: one that comes back is added at the end. */
export async function structureOf(db: Database) {
  const { tables, views } = await inspect(db);
  const sorted = (items: readonly object[]): string[] => items.map((item) => JSON.stringify(item)).sort();
  return [...tables, ...views].map(({ name, primaryKey, columns, indexes, foreignKeys }) => ({
    name,
    primaryKey,
    columns: sorted(columns),
    indexes: sorted(indexes),
    foreignKeys: sorted(foreignKeys),
  }));
}

/** Plans and applies a migration, which must leave nothing to do. Its `revert` must restore the structure. */
export async function migrate(db: Database, entities, { drop = false } = {}) {
  const before = await structureOf(db);
  const plan = await planSchema(db, entities, { drop });
  const migrator = migratorFor(db, plan);
  await migrator.up();
  expect(await checkSchema(db, entities, { strict: drop })).toEqual([]);
  expect(await planSchema(db, entities, { drop })).toMatchObject({ up: [], down: [] });
  async function revert(): Promise<void> {
    await migrator.down();
    expect(await structureOf(db)).toEqual(before);
  }
  return { ...plan, migrator, revert };
}

export async function messagesOf(db: Database, entities, options?): Promise<string[]> {
  return (await checkSchema(db, entities, options)).map(({ message }) => message);
}

export async function tableOf(db: Database, name: string) {
  return (await inspect(db)).tables.find((table) => table.name === name);
}

export async function columnsOf(db: Database, table: string): Promise<string[]> {
  return (await tableOf(db, table)).columns.map(({ name }) => name);
}

/** The cells of a table, in the order of its first column. */
export async function rowsOf(db: Database, table: string) {
  return (await db.table(sql`select * from ${sql.id(table)} order by 1`)).rows;
}
