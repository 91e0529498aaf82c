import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { type Database, t } from "rowcast";
import { Migrator } from "rowcast/migrations";
import type { TestDatabases } from "../support/databases.ts";
import { temporaryFolder } from "../support/temporary.ts";

export type Files = Record<string, string | Uint8Array>;

export function writeFiles(folder: string, files: Files): string {
  for (const [name, contents] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), contents);
  }
  return folder;
}

export function sqlMigration(up: string, down = ""): string {
  return `-- migrate:up\n${up}\n-- migrate:down\n${down}\n`;
}

export function creates(table: string): string {
  return sqlMigration(`create table ${table} (id integer primary key);`, `drop table ${table};`);
}

/** A database, and a migrator for a new folder of these files. */
export async function migrating(databases: TestDatabases, files: Files, ddl = "") {
  const { db, url } = await databases.open(ddl, { poolSize: 1 });
  const dir = writeFiles(temporaryFolder(), files);
  const migrator = new Migrator(db, { dir });
  const states = async () => (await migrator.status()).map(({ name, state }) => `${name} ${state}`);
  return { db, url, dir, migrator, states };
}

export function hasTable(db: Database, table: string): Promise<boolean> {
  return db.table(`select 1 from ${table}`).then(
    () => true,
    () => false,
  );
}

export function numbers(db: Database, text: string): Promise<number[]> {
  return db.query(t.int(), text);
}
