// What works with nothing installed but rowcast.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { manifest } from "./project.js";

export function checkReadme(project) {
  project.check("the README's first example prints what it shows", () => {
    const readme = readFileSync(join(project.folder, "node_modules/rowcast/README.md"), "utf8");
    const [, code, output] = /^```ts\n([\s\S]*?)^```\n+```text\n([\s\S]*?)^```/m.exec(readme) ?? [];
    const [, file] = /`npx tsx (\S+)`/.exec(readme) ?? [];
    assert(code && file, "The README has no example with its output and an `npx tsx FILE` command.");
    project.write(file, code);
    assert.equal(project.run("npx", "--no", "--", "tsx", file), output);
  });
}

const ENTITY = `import { column, entity, t } from "rowcast";
@entity({ table: "product" })
export class Product {
  @column(t.int().key()) id!: number;
  @column(t.decimal(8, 2)) price!: string;
}`;

const MIGRATION = `import type { Database } from "rowcast";
import { Product } from "../product.ts";
export async function up(db: Database): Promise<void> {
  await db.repository(Product).insert({ id: 1, price: "1.5" });
}`;

const REPORT = `import { type Database, t } from "rowcast";
export const report = (db: Database) => db.one(t.int(), "select COLUMN from prices");`;

export function checkCommand(project) {
  project.check("the command migrates, imports, exports and queries", () => {
    const rowcast = (...args) => project.bin("rowcast", ...args, "--db", "sqlite:shop.db");
    assert.equal(rowcast("--version").trim(), manifest.version);
    project.write("product.ts", ENTITY);
    project.write("prices.csv", "Id;Price\n2;3,75\n");
    rowcast("migrate", "generate", "products", "--entities", "product.ts");
    project.write("migrations/99990101000000_first_product.ts", MIGRATION);
    rowcast("migrate", "up");
    rowcast("import", "prices.csv", "--entity", "product.ts#Product");
    rowcast("export", "prices.xlsx", "--table", "product");
    rowcast("import", "prices.xlsx", "--entity", "product.ts#Product", "--upsert");
    assert.deepEqual(JSON.parse(rowcast("query", "select * from product order by id", "--json")), [
      { id: 1, price: "1.50" },
      { id: 2, price: "3.75" },
    ]);
  });

  project.check("the command makes a table from a file, and checks SQL against it", () => {
    const rowcast = (...args) => project.bin("rowcast", ...args, "--db", "sqlite:shop.db");
    rowcast("import", "prices.csv", "--table", "prices", "--create");
    const reportOf = (column) => {
      project.write("report.ts", REPORT.replace("COLUMN", column));
      return rowcast("check", "--sql", "report.ts", "--strict", "--json");
    };
    assert.deepEqual(JSON.parse(reportOf("count(price)")), []);
    assert.throws(() => reportOf("max(id)"), /nullability/);
  });
}

const MIGRATE = `import Module from "node:module";
import { connect } from "rowcast";
import { Migrator } from "rowcast/migrations";
const before = Module._resolveFilename;
const db = await connect(process.argv[2]);
const migrator = new Migrator(db, { dir: "probes" });
await migrator.up().then(() => migrator.down()).then(
  () => console.log("restored", String(Module._resolveFilename === before)),
  ({ code, message }) => console.log(code, message),
);
await db.close();`;

export function writeMigration(project, firstLine = "") {
  project.write("migrate.mjs", MIGRATE);
  project.write("probes/parts/word.mts", 'export const word: string = "shared";');
  project.write(
    "probes/1_probe.mts",
    `${firstLine}
    import { Database } from "rowcast";
    export async function up(db: Database): Promise<void> {
      console.log((await import("./parts/word.mts")).word, db instanceof Database ? "yes" : "no");
    }
    export function down(): void {}`,
  );
}

export function migrate(run, url) {
  return run("migrate.mjs", url).trim();
}

export function checkTypeScriptMigration(project, run, url) {
  project.check("a TypeScript migration shares the application's rowcast, and leaves no hook", () => {
    writeMigration(project);
    assert.equal(migrate(run, url), "shared yes\nrestored true");
  });
}

// The library is missed before any connection is tried.
const WITHOUT_PEERS = `import { connect } from "rowcast";
for (const attempt of [
  () => connect("postgres://127.0.0.1:1/none"),
  () => connect("mysql://127.0.0.1:1/none"),
  () => import("rowcast/class-transformer"),
]) await attempt().catch(({ code, message }) => console.log(code, message.split("Run: ")[1]));`;

export function checkMissingPeers(project) {
  project.check("an optional package that is missing is named", () => {
    project.write("without-peers.mjs", WITHOUT_PEERS);
    assert.deepEqual(
      project.run("node", "without-peers.mjs").trim().split("\n"),
      ["pg", "mysql2", "class-transformer"].map((name) => `MISSING_DEPENDENCY npm install ${name}`),
    );
  });
}

const CONNECT = `import { connect } from "rowcast";
await connect(":memory:").then(() => console.log("connected"), ({ code }) => console.log(code));`;

/** Leaves the project without a working SQLite on Node 20, so it comes last. */
export function checkNewestSqlite(project) {
  project.check("better-sqlite3 13 is used where it can run, and refused where it would crash", () => {
    project.npm("install", "better-sqlite3@13");
    project.write("connect.mjs", CONNECT);
    const canRun = Number(project.run("node", "-p", "process.versions.napi")) >= 10;
    assert.equal(project.run("node", "connect.mjs").trim(), canRun ? "connected" : "UNSUPPORTED");
  });
}
