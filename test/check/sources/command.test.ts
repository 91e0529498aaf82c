import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { connect } from "rowcast";
import { Migrator } from "rowcast/migrations";
import { expect, test } from "vitest";
import { COMMAND, PACKAGE_ROOT, Workspace } from "../../cli/run.ts";
import { onEachDatabase } from "../../support/databases.ts";
import { FAULTY, RIGHT, SCHEMA, SHARED } from "./project.ts";

const IN_MEMORY = ["--db", ":memory:", "--migrate"];
const RENAME = "-- migrate:up\nalter table album rename column title to heading_text;";
const ONE_CALL = {
  "migrations/001_create.sql": SCHEMA,
  "src/a.ts": 'import { sql } from "rowcast";\n\nawait db.table(sql`select title from album`);\n',
};

/** The lines that end in a comment which matches, as "file:line" with what the pattern captures. */
function marked(files, pattern) {
  return Object.entries(files)
    .sort()
    .flatMap(([file, text]) =>
      text.split("\n").flatMap((line, at) => {
        const match = pattern.exec(line);
        return match ? [[`${file}:${at + 1}`, ...match.slice(1)]] : [];
      }),
    );
}

function placesOfErrors(stdout) {
  const errors = JSON.parse(stdout).filter(({ severity }) => severity === "error");
  return [...new Set(errors.map(({ file, line }) => `${file}:${line}`))];
}

test("a right project passes, and once a migration renames a column, every call that reads it is listed", async () => {
  const project = new Workspace({ ...SHARED, ...RIGHT });
  const before = await project.rowcast("check", "--sql", ".", ...IN_MEMORY, "--strict");
  expect(before).toMatchObject({ stdout: "", code: 0 });

  project.write({ "migrations/002_rename.sql": RENAME });
  const after = await project.rowcast("check", "--sql", "src", ...IN_MEMORY, "--json");
  expect(placesOfErrors(after.stdout)).toEqual(marked(RIGHT, /\/\/ title$/).flat());
  expect(after.code).toBe(1);
});

onEachDatabase(
  (databases) => {
    test("the same calls are checked in a server's own SQL, and none is run", async () => {
      const { db, url } = await databases.open(`${SCHEMA} insert into artist values (1, 'kept')`);
      const project = new Workspace({ ...SHARED, ...RIGHT }, url);
      expect(await project.rowcast("check", "--sql", "src", "--strict")).toMatchObject({
        stdout: "",
        code: 0,
      });
      await db.script(RENAME);
      const { stdout } = await project.rowcast("check", "--sql", "src", "--json");
      expect(placesOfErrors(stdout)).toEqual(marked(RIGHT, /\/\/ title$/).flat());
      expect((await db.table("select * from artist")).rows).toHaveLength(1);
    });
  },
  ["postgres", "mysql"],
);

test("each mistake is an error of its kind, and each call that cannot be resolved a warning with the reason", async () => {
  const project = new Workspace({ ...SHARED, ...FAULTY });
  const { stdout } = await project.rowcast("check", "--sql", "src", ...IN_MEMORY, "--json");
  expect(JSON.parse(stdout)).toEqual(
    marked(FAULTY, /\/\/ (\w+): (.*)$/).map(([place, kind, text]) => ({
      file: place.split(":")[0],
      line: Number(place.split(":")[1]),
      kind,
      severity: kind === "unchecked" ? "warning" : "error",
      message: expect.stringContaining(text),
    })),
  );
});

test("a warning fails the check only with --strict, and the manual's problem matcher reads its line", async () => {
  const project = new Workspace({
    ...ONE_CALL,
    "src/b.ts": 'import { sql } from "rowcast";\ndb.table(sql.raw(text));',
  });
  const lenient = await project.rowcast("check", "--sql", "src/a.ts", "src/b.ts", ...IN_MEMORY);
  expect(lenient).toEqual({
    code: 0,
    stdout:
      "src/b.ts:2:4: warning: The statement was not checked: `text` is known only when the program runs.\n",
    stderr: "Found 2 calls in 2 files: 0 errors, 1 warning.\n",
  });
  expect((await project.rowcast("check", "--sql", "src", ...IN_MEMORY, "--strict")).code).toBe(1);

  const manual = readFileSync(join(PACKAGE_ROOT, "docs/checking.md"), "utf8");
  const { regexp } = JSON.parse(/```json\n([^`]*problemMatcher[^`]*)```/.exec(manual)[1]).tasks[0]
    .problemMatcher.pattern;
  expect(new RegExp(regexp).exec(lenient.stdout.trim()).slice(1, 5)).toEqual([
    "src/b.ts",
    "2",
    "4",
    "warning",
  ]);
});

test("--watch checks again when a migration or a source file changes, and outlives a broken migration", async () => {
  const project = new Workspace(ONE_CALL);
  const running = project.rowcast("check", "--sql", "src", ...IN_MEMORY, "--watch");
  await running.told("1 call in 1 file: 0 errors");
  project.write({ "migrations/002_rename.sql": "-- migrate:up\nalter nonsense;" });
  await running.told("002_rename");
  project.write({ "migrations/002_rename.sql": RENAME });
  await running.told("1 call in 1 file: 1 error");
  project.write({ "src/new/b.ts": ONE_CALL["src/a.ts"] });
  await running.told("2 calls in 2 files: 2 errors");
});

test.for([
  [["--sql", "src", "--db", "sqlite:kept.db", "--migrate"], "--migrate needs --db :memory:"],
  [["--sql", "scr", ...IN_MEMORY], "There is no file or folder scr"],
  [["--watch"], "--watch needs --sql"],
])("check %j is refused", async ([flags, message]) => {
  const project = new Workspace(ONE_CALL);
  expect(await project.rowcast("check", ...flags)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining(message),
  });
  expect(existsSync(join(project.folder, "kept.db"))).toBe(false);
});

test("the examples pass against their own migrations", async () => {
  const inExamples = (path) => join(PACKAGE_ROOT, "examples", path);
  const migrations = ["../migrations", "server/migrations"].map(inExamples);
  const project = new Workspace({}, "sqlite:examples.db");
  await using db = await connect(`sqlite:${join(project.folder, "examples.db")}`);
  for (const dir of migrations) {
    await new Migrator(db, { dir }).up();
    await db.execute("drop table rowcast_migrations");
  }
  const { code, stdout, stderr } = await project.rowcast("check", "--sql", inExamples("."));
  expect(stdout).not.toContain(": error: ");
  expect(code).toBe(0);
  expect(Number(/Found (\d+) calls/.exec(stderr)[1])).toBeGreaterThanOrEqual(5);
});

test("an application, and a command that checks no SQL, load no parser and none of the check", async () => {
  const project = new Workspace({
    ...ONE_CALL,
    "hooks.mjs": `import { appendFileSync } from "node:fs";
      export async function resolve(specifier, context, next) {
        const found = await next(specifier, context);
        appendFileSync("loaded.txt", found.url + "\\n");
        return found;
      }`,
    "register.mjs": 'import { register } from "node:module"; register("./hooks.mjs", import.meta.url);',
    "app.mjs": `import { connect, t } from ${JSON.stringify(join(PACKAGE_ROOT, "dist/index.js"))};
      await (await connect(":memory:")).one(t.int(), "select 1");`,
  });
  const loadedBy = async (...args) => {
    project.write({ "loaded.txt": "" });
    expect((await project.node("--import", "./register.mjs", ...args)).code).toBe(0);
    const urls = project.read("loaded.txt").split("\n");
    const hasCheck = (url) =>
      url.includes("/dist/") && readFileSync(new URL(url), "utf8").includes("was not checked");
    return urls.filter((url) => /@babel|get-tsconfig|sqlparser/.test(url) || hasCheck(url)).join("\n");
  };
  expect(await loadedBy("app.mjs")).toBe("");
  expect(await loadedBy(COMMAND, "query", "select 1", "--db", ":memory:")).toBe("");
  expect(await loadedBy(COMMAND, "check", "--sql", "src", ...IN_MEMORY)).toMatch(
    /check-sql[\s\S]*@babel\/parser/,
  );
});
