// One program, project/, through each way that users compile and run code.
import assert from "node:assert/strict";
import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { manifest, root } from "./project.js";

const SOURCE = join(import.meta.dirname, "project");
const EXPECTED = JSON.parse(readFileSync(join(SOURCE, "expected.json"), "utf8"));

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
  newest: {
    title: "the newest tsc, legacy decorators in CommonJS",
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
    cpSync(SOURCE, join(project.folder, folder), { recursive: true });
    project.write(`${folder}/package.json`, JSON.stringify({ type }));
    project.write(`${folder}/tsconfig.json`, JSON.stringify({ compilerOptions: { ...STRICT, ...options } }));
    const tsc = compiler ?? join(root, "node_modules/typescript/bin/tsc");
    project.check(`compiles with ${title}`, () => project.run("node", tsc, "-p", folder));
  }
  project.check("bundles with esbuild", () =>
    project.npx("esbuild", "programs/standard/main.ts", ...BUNDLING, "--outfile=programs/bundle.mjs"),
  );
  return join(project.folder, "programs");
}

export function checkPrograms(project, compiled) {
  const own = join(project.folder, "programs");
  if (own !== compiled) cpSync(compiled, own, { recursive: true });
  const gives = (title, run) =>
    project.check(`runs: ${title}`, () => assert.deepEqual(JSON.parse(run()), EXPECTED));
  const withTsx = (name) => () =>
    project.npx("tsx", `--tsconfig=programs/${name}/tsconfig.json`, `programs/${name}/main.ts`);

  for (const [name, { title }] of Object.entries(BUILDS))
    gives(title, () => project.run("node", `programs/${name}/out/main.js`));
  gives("tsx, standard decorators", withTsx("standard"));
  gives("tsx, legacy decorators in CommonJS", withTsx("legacy"));
  gives("a minified esbuild bundle", () => project.run("node", "programs/bundle.mjs"));
  gives("plain JavaScript with defineEntity", () => project.run("node", "programs/standard/plain.js"));
}
