// One program, project/, through each way that users compile and run code.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { runInNewContext } from "node:vm";
import { manifest, root } from "./project.js";

const SOURCE = join(import.meta.dirname, "project");
export const EXPECTED = JSON.parse(readFileSync(join(SOURCE, "expected.json"), "utf8"));

/** Without `skipLibCheck`, so our declarations must compile with nothing but Node's types beside them. */
const STRICT = {
  strict: true,
  declaration: true,
  target: "es2022",
  types: ["node"],
  rootDir: ".",
  outDir: "out",
};
const LEGACY = { experimentalDecorators: true, emitDecoratorMetadata: true };

/** Each is a folder with a copy of the source. */
const BUILDS = {
  standard: {
    title: "tsc, standard decorators",
    type: "module",
    options: { module: "nodenext" },
  },
  legacy: {
    title: "tsc, legacy decorators in CommonJS",
    type: "commonjs",
    // zod's own declarations need esModuleInterop.
    options: {
      module: "commonjs",
      moduleResolution: "node10",
      esModuleInterop: true,
      target: "es2021",
      ...LEGACY,
    },
  },
  "newest-standard": {
    title: "TypeScript 7, standard decorators",
    compiler: "node_modules/typescript-newest/bin/tsc",
    type: "module",
    options: { module: "nodenext" },
  },
  newest: {
    title: "TypeScript 7, legacy decorators in CommonJS",
    compiler: "node_modules/typescript-newest/bin/tsc",
    type: "commonjs",
    options: { module: "nodenext", ...LEGACY },
  },
};

const BUNDLING = [
  "--bundle",
  "--minify",
  "--platform=node",
  "--target=node20",
  "--format=esm",
  '--banner:js=import { createRequire as makeRequire } from "node:module"; const require = makeRequire(import.meta.url);',
  ...["better-sqlite3", "pg", "mysql2", "tsx"].map((name) => `--external:${name}`),
];

function atOurVersion(name) {
  return `${name}@${manifest.devDependencies[name]}`;
}

export function installPeers(project) {
  return project.check("installs beside class-transformer and zod", () => {
    const zod = `zod@${manifest.dependencies.zod}`;
    project.npm("install", zod, ...["class-transformer", "@types/node"].map(atOurVersion));
  });
}

/** Compiles once, since the output is the same for every Node. Gives the folder that holds it all. */
export function compilePrograms(project) {
  project.npm("install", "typescript-newest@npm:typescript@7");
  for (const [name, { title, compiler, type, options }] of Object.entries(BUILDS)) {
    const folder = `programs/${name}`;
    project.copy(SOURCE, folder);
    project.write(`${folder}/package.json`, JSON.stringify({ type }));
    project.write(`${folder}/tsconfig.json`, JSON.stringify({ compilerOptions: { ...STRICT, ...options } }));
    const tsc = compiler ?? join(root, "node_modules/typescript/bin/tsc");
    project.check(`compiles with ${title}`, () => project.run("node", tsc, "-p", folder));
  }
  project.check("bundles with esbuild", () => {
    const sources = ["main", "on-database"].map((name) => `programs/standard/${name}.ts`);
    project.bin("esbuild", ...sources, ...BUNDLING, "--outdir=programs/bundles", "--out-extension:.js=.mjs");
  });
  return join(project.folder, "programs");
}

/** The oldest pg and mysql2 that the manifest allows. */
export function installOldestDrivers(project) {
  const drivers = ["pg", "mysql2"].map(
    (name) => `${name}@${manifest.peerDependencies[name].replace("^", "")}`,
  );
  return project.check(`installs ${drivers.join(" and ")}`, () =>
    project.npm("install", "--save-exact", ...drivers),
  );
}

/** `run` runs project/on-database.ts with the URLs that it is given. */
export function assertOnDatabases(serverUrls, run, otherUrls = [":memory:"]) {
  const urls = [...otherUrls, ...serverUrls];
  const duplicate = ["RowcastError", "QueryError", "ConstraintError"];
  const onEach = {
    album: EXPECTED.album,
    streamed: ["Café", "Outro"],
    differences: [],
    badSql: ["RowcastError", "QueryError"],
    duplicate,
  };
  assert.deepEqual(JSON.parse(run(urls)), { databases: urls.map(() => onEach), ownDriver: duplicate });
}

export function checkPrograms(project, compiled, urls) {
  if (join(project.folder, "programs") !== compiled) project.copy(compiled, "programs");
  const gives = (title, run) =>
    project.check(`runs: ${title}`, () => assert.deepEqual(JSON.parse(run()), EXPECTED));
  const withTsx = (name, file, ...args) =>
    project.bin("tsx", `--tsconfig=programs/${name}/tsconfig.json`, `programs/${name}/${file}.ts`, ...args);

  for (const [name, { title }] of Object.entries(BUILDS))
    gives(title, () => project.run("node", `programs/${name}/out/main.js`));
  gives("tsx, standard decorators", () => withTsx("standard", "main"));
  gives("tsx, legacy decorators in CommonJS", () => withTsx("legacy", "main"));
  gives("a minified esbuild bundle", () => project.run("node", "programs/bundles/main.mjs"));
  gives("plain JavaScript with defineEntity", () => project.run("node", "programs/standard/plain.js"));

  for (const [title, run] of Object.entries({
    "ES modules": (all) => project.run("node", "programs/standard/out/on-database.js", ...all),
    "tsx in CommonJS": (all) => withTsx("legacy", "on-database", ...all),
    "a minified esbuild bundle": (all) => project.run("node", "programs/bundles/on-database.mjs", ...all),
  }))
    project.check(`runs on each database: ${title}`, () => assertOnDatabases(urls, run));
}

/** The command is the only way to a dialect's bulk loading. */
export function checkImport(project, urls) {
  project.check("the command imports a file into each server", () => {
    project.write("stock.csv", "id,price\n1,3.75\n");
    for (const url of urls) {
      const rowcast = (...args) => project.bin("rowcast", ...args, "--db", url);
      rowcast("query", "create table stock (id integer primary key, price decimal(8, 2))");
      rowcast("import", "stock.csv", "--table", "stock");
      assert.deepEqual(JSON.parse(rowcast("query", "select * from stock", "--json")), [
        { id: 1, price: "3.75" },
      ]);
    }
  });
}

const FOR_BROWSER = `import { column, mapRows, t } from "rowcast";
class File { @column(t.bytes()) data!: Uint8Array; }
globalThis.result = mapRows(File, [{ DATA: "\\\\x01ff" }])[0].data.join();`;

export function checkBrowser(project) {
  project.check("runs: a bundle for the browser, with none of Node's globals", () => {
    project.write("browser.ts", FOR_BROWSER);
    const code = project.bin("esbuild", "browser.ts", "--bundle", "--platform=browser", "--target=es2022");
    assert.equal(runInNewContext(`${code}; result`), "1,255");
  });
}
