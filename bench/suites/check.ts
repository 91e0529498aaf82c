// `rowcast check --sql` over a made-up project, against the compiler on the same files. Each run is a new process.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { compare, sized, spelled } from "../measure.ts";

const FILES = sized(200);
const TABLES = Math.ceil(FILES / 10);
const root = join(import.meta.dirname, "..", "..");
const project = mkdtempSync(join(tmpdir(), "rowcast-check-"));
const upTo = (count: number): number[] => Array.from({ length: count }, (_, at) => at);

function write(path: string, text: string): void {
  mkdirSync(dirname(join(project, path)), { recursive: true });
  writeFileSync(join(project, path), text);
}

function tablesOf(n: number): string {
  return `create table artist${n} (id integer primary key, name text not null);
create table album${n} (id integer primary key, artist_id integer not null, title text not null, year integer);`;
}

function entitiesOf(n: number): string {
  return `@entity({ table: "artist${n}" })
export class Artist${n} {
  @column(t.int().key()) id!: number;
  @column(t.text()) name!: string;
}
export class Album${n} extends entityClass({
  table: "album${n}",
  columns: { id: t.int().key(), artistId: t.int(), title: t.text(), year: t.int().nullable() },
}) {}`;
}

/** Five calls, one of them conditional. No two files have the same statement, so that no cache can help. */
function serviceOf(file: number): string {
  const n = file % TABLES;
  return `import { type Database, nest, sql, t } from "rowcast";
import { Album${n}, Artist${n} } from "./entities.js";

const JOINED = sql\`artist${n} ar left join album${n} al on al.artist_id = ar.id\`;

export class Service${file} {
  constructor(private readonly db: Database) {}
  get(id: number) {
    return this.db.one(Artist${n}, sql\`select * from artist${n} where id = \${id} and id > ${file}\`);
  }
  search(text?: string) {
    const filter = text === undefined ? sql\`\` : sql\`where title like \${text}\`;
    return this.db.query(Album${n}, sql\`select * from album${n} \${filter} limit ${file + 1}\`);
  }
  counts() {
    return this.db.query(
      { name: t.text(), albums: t.int(), latest: t.int().nullable() },
      sql\`select name, count(al.id) albums, max(year) latest from \${JOINED} group by ar.id limit ${file + 1}\`,
    );
  }
  withAlbums(ids: number[]) {
    const target = nest(Artist${n}, { albums: [Album${n}] }, { on: "id" });
    return this.db.query(target, sql\`select ar.*, al.* from \${JOINED} where ar.id in \${ids} and ar.id > ${file}\`);
  }
  rename(id: number, title: string) {
    return this.db.transaction((tx) => tx.execute("update album${n} set title = :title where id = :id + ${file}", { id, title }));
  }
}
`;
}

function run(script: string, ...flags: string[]): string {
  const { status, stdout, stderr } = spawnSync(process.execPath, [script, ...flags], {
    cwd: project,
    encoding: "utf8",
  });
  assert.equal(status, 0, stdout + stderr);
  return stderr;
}

try {
  const compilerOptions = {
    strict: true,
    target: "es2023",
    module: "nodenext",
    skipLibCheck: true,
    types: ["node"],
  };
  write("package.json", '{ "type": "module" }');
  write("tsconfig.json", JSON.stringify({ compilerOptions, include: ["src"] }));
  write("migrations/001_create.sql", `-- migrate:up\n${upTo(TABLES).map(tablesOf).join("\n")}`);
  write(
    "src/entities.ts",
    `import { column, entity, entityClass, t } from "rowcast";\n${upTo(TABLES).map(entitiesOf).join("\n")}`,
  );
  for (const file of upTo(FILES)) write(`src/service${file}.ts`, serviceOf(file));
  mkdirSync(join(project, "node_modules"));
  symlinkSync(root, join(project, "node_modules", "rowcast"), "junction");
  symlinkSync(join(root, "node_modules", "@types"), join(project, "node_modules", "@types"), "junction");

  const require = createRequire(import.meta.url);
  const { version } = require("typescript/package.json") as { version: string };
  const check = (): boolean => {
    const summary = run(
      join(root, "dist/cli/main.js"),
      "check",
      "--sql",
      "src",
      "--db",
      ":memory:",
      "--migrate",
      "--strict",
    );
    return summary.startsWith(`Found ${spelled(FILES * 5)} calls`);
  };
  await compare({
    title: `Check ${spelled(FILES * 5)} calls in ${FILES} files`,
    target: 1,
    sides: [
      {
        name: `tsc --noEmit, TypeScript ${version}`,
        run: () => run(require.resolve("typescript/bin/tsc"), "--noEmit") === "",
      },
      { name: "rowcast", run: check },
    ],
  });
} finally {
  rmSync(project, { recursive: true, force: true });
}
