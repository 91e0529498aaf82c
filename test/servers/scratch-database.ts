import { randomBytes } from "node:crypto";
import { dialectOf, type Query, withBareConnection } from "./bare-connection.ts";

export interface ScratchDatabase {
  readonly url: string;
  /** Drops the database, closing any connections to it. Safe to call twice. */
  drop(): Promise<void>;
}

/** Makes an empty UTF-8 database with a unique name, so that test files can share a server. */
export async function createScratchDatabase(serverUrl: string): Promise<ScratchDatabase> {
  const { create, drop } = dialectOf(serverUrl) === "postgres" ? POSTGRES : MYSQL;
  const name = `rowcast_${randomBytes(8).toString("hex")}`;
  await withBareConnection(serverUrl, (query) => create(query, name));
  const url = new URL(serverUrl);
  url.pathname = `/${name}`;
  return { url: url.href, drop: () => withBareConnection(serverUrl, (query) => drop(query, name)) };
}

type Steps = Record<"create" | "drop", (query: Query, name: string) => Promise<void>>;

const POSTGRES: Steps = {
  async create(query, name) {
    await query(`create database ${name} template template0 encoding 'UTF8'`);
  },
  async drop(query, name) {
    await query(`drop database if exists ${name} with (force)`);
  },
};

const MYSQL: Steps = {
  async create(query, name) {
    await query(`create database ${name} character set utf8mb4`);
  },
  async drop(query, name) {
    // There is no "force", and an open transaction would hold the drop up.
    for (const { id } of await query(`select id from information_schema.processlist where db = '${name}'`)) {
      await query(`kill ${id}`).catch((error: { code?: string }) => {
        if (error.code !== "ER_NO_SUCH_THREAD") throw error;
      });
    }
    // A lock held from another database then gives an error, not a wait of a day.
    await query("set session lock_wait_timeout = 20");
    await query(`drop database if exists ${name}`);
  },
};
