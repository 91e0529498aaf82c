import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { type ConnectOptions, connect } from "rowcast";
import { describe, inject, onTestFinished } from "vitest";
import { chinookScript, loadChinook } from "../servers/chinook.ts";
import { createScratchDatabase } from "../servers/scratch-database.ts";
import { selectedDatabases } from "../servers/selected-databases.ts";
import { selectedDriver } from "./drivers.ts";
import { samplePath } from "./samples.ts";
import { temporaryFolder } from "./temporary.ts";

export type DialectName = "sqlite" | "postgres" | "mysql";

/** What `{name}` stands for in a test's DDL, where the databases have no common spelling. */
const TYPES = {
  serial: {
    sqlite: "integer primary key",
    postgres: "serial primary key",
    mysql: "integer auto_increment primary key",
  },
  instant: { sqlite: "text", postgres: "timestamptz", mysql: "datetime(6)" },
  time: { sqlite: "text", postgres: "time", mysql: "time(6)" },
  decimal: { sqlite: "text", postgres: "numeric(40, 12)", mysql: "decimal(40, 12)" },
  bytes: { sqlite: "blob", postgres: "bytea", mysql: "longblob" },
  uuid: { sqlite: "text", postgres: "uuid", mysql: "char(36)" },
  json: { sqlite: "text", postgres: "json", mysql: "json" },
  ints: { sqlite: "text", postgres: "integer[]", mysql: "json" },
  texts: { sqlite: "text", postgres: "text[]", mysql: "json" },
  binaryText: { sqlite: "text", postgres: 'text collate "C"', mysql: "varchar(200) collate utf8mb4_bin" },
};

const pglite = selectedDriver === "pglite" ? await import("./pglite.ts") : undefined;

/** What `connect` takes for a database's URL. */
export function sourceOf(url: string): string | object {
  return pglite?.pgliteAt(url) ?? url;
}

/** Makes databases of one kind for the current test, and removes them after it. */
export class TestDatabases {
  constructor(readonly dialect: DialectName) {}

  /** The URL of a new, empty database. */
  async url(): Promise<string> {
    if (this.dialect === "sqlite") return `sqlite:${join(temporaryFolder(), "test.db")}`;
    const { url, drop } = await this.scratch();
    onTestFinished(drop);
    return url;
  }

  /** A new, empty database of a server's kind, which the caller drops. */
  scratch() {
    if (pglite !== undefined && this.dialect === "postgres") return pglite.createPglite();
    return createScratchDatabase(inject("serverUrls")[this.dialect]);
  }

  async connect(url: string, options?: ConnectOptions) {
    const db = await connect(sourceOf(url), options);
    onTestFinished(() => db.close());
    return db;
  }

  ddl(text: string): string {
    return text.replace(/\{(\w+)\}/g, (_, name) => TYPES[name][this.dialect]);
  }

  /** A new database with these tables. `statements` records what `onQuery` is told. */
  async open(ddl = "", options?: ConnectOptions) {
    const url = await this.url();
    const statements: string[] = [];
    const db = await this.connect(url, { onQuery: ({ sql }) => statements.push(sql), ...options });
    if (ddl !== "") await db.script(this.ddl(ddl));
    statements.length = 0;
    return { db, url, statements };
  }

  /** The URL of a new copy of the Chinook sample. */
  async chinookUrl(): Promise<string> {
    const url = await this.url();
    if (sourceOf(url) !== url)
      await (await this.connect(url)).script(await chinookScript("postgres", samplePath()));
    else if (this.dialect !== "sqlite") await loadChinook(url, samplePath());
    else copyFileSync(samplePath("chinook", "Chinook_Sqlite.sqlite"), url.slice("sqlite:".length));
    return url;
  }
}

export function isAvailable(dialect: DialectName): boolean {
  if (pglite !== undefined) return dialect === "postgres";
  return dialect === "sqlite" ? selectedDatabases().includes("sqlite") : !!inject("serverUrls")[dialect];
}

/** Declares the same tests for each database, or for those named. */
export function onEachDatabase(
  declare: (databases: TestDatabases) => void,
  dialects: DialectName[] = ["sqlite", "postgres", "mysql"],
) {
  for (const dialect of dialects)
    describe.skipIf(!isAvailable(dialect))(dialect, () => declare(new TestDatabases(dialect)));
}
