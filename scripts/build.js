// Compiles with tsc, then joins its modules into a few files: Node takes several times longer to load
// two hundred small modules than the same code in one. The declarations stay as tsc wrote them.
import { spawnSync } from "node:child_process";
import { chmodSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, isAbsolute, join, relative, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { transform } from "esbuild";
import { rollup } from "rollup";

const root = fileURLToPath(new URL("..", import.meta.url));
const dist = join(root, "dist");
const manifest = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));

rmSync(dist, { recursive: true, force: true });
const tsc = createRequire(import.meta.url).resolve("typescript/bin/tsc");
// Types are checked by `npm run typecheck`.
if (spawnSync(process.execPath, [tsc, "--noCheck"], { cwd: root, stdio: "inherit" }).status !== 0)
  process.exit(1);

/** "dialects/mysql/dialect" for that module's file. */
function nameOf(path) {
  return relative(dist, path).replaceAll(sep, "/").slice(0, -".js".length);
}

const entries = [
  manifest.bin.rowcast,
  ...Object.values(manifest.exports).flatMap((target) => [target.default ?? [], target.browser ?? []].flat()),
].map((path) => join(root, path));
const bundle = await rollup({
  input: Object.fromEntries(entries.map((path) => [nameOf(path), path])),
  external: (id) => id.endsWith(".cjs") || !(id.startsWith(".") || isAbsolute(id)),
  treeshake: false,
});

/** The modules that these entry points load at once, besides themselves. */
function loadedBy(names, getModuleInfo) {
  const found = new Set(names.flatMap((name) => getModuleInfo(join(dist, `${name}.js`)).importedIds));
  for (const id of found) for (const imported of getModuleInfo(id).importedIds) found.add(imported);
  return found;
}

/** `import "rowcast"` loads two chunks. "mapping" imports no Node module, so a browser can have it alone. */
function coreChunks(getModuleInfo) {
  const portable = loadedBy(["browser", "interop/zod"], getModuleInfo);
  return new Map(
    [...loadedBy(["index"], getModuleInfo)].map((id) => [id, portable.has(id) ? "mapping" : "database"]),
  );
}

/** Any other chunk is named after its last module, which imports the rest: "dialects-mysql-schema-dialect.js". */
function chunkFileName({ name, moduleIds, facadeModuleId }) {
  if (core.has(moduleIds[0])) return `${name}.js`;
  const path = nameOf(facadeModuleId ?? moduleIds.at(-1));
  return `${path.replace(/\/index$/, "").replaceAll("/", "-")}.js`;
}

/**
 * In a CommonJS project tsx compiles our files to CommonJS too, but leaves `import()` as it is. That would load a
 * second copy of rowcast, with error classes of its own. So a chunk that finds itself compiled uses `require`.
 * The literal `import()` stays, for bundlers to follow.
 */
const IMPORT_CHUNK = `
export async function importChunk(path, asModule) {
  return typeof module === "object" && module?.exports?.importChunk === importChunk ? module.require(path) : asModule();
}`;

function withOneCopy(code, { isEntry, fileName }) {
  const changed = code.replace(/\bimport\(('\.\.?\/[^']+')\)/g, "importChunk($1, () => $&)");
  if (changed === code || fileName === "cli/main.js") return code;
  if (isEntry) throw new Error(`${fileName} would export importChunk. Move its import() to a shared module.`);
  return changed + IMPORT_CHUNK;
}

/** The declarations that the entry points lead to. The rest name packages whose types a user does not have. */
function publicDeclarations() {
  const found = new Set(
    Object.values(manifest.exports).flatMap(({ types }) => (types ? join(root, types) : [])),
  );
  for (const path of found)
    for (const [, imported] of readFileSync(path, "utf8").matchAll(/(?:from |import[ (])"(\.[^"]+)\.ts"/g))
      found.add(join(dirname(path), `${imported}.d.ts`));
  return found;
}

/** Removes what tsc wrote, except the files to keep, and then the folders that are left empty. */
function prune(folder, isKept) {
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) prune(path, isKept);
    else if (!isKept(path)) rmSync(path);
  }
  if (readdirSync(folder).length === 0) rmSync(folder, { recursive: true });
}

const declarations = publicDeclarations();
prune(dist, (path) => declarations.has(path) || path.endsWith(".cjs"));
let core;
await bundle.write({
  dir: dist,
  chunkFileNames: chunkFileName,
  minifyInternalExports: false,
  hoistTransitiveImports: false,
  generatedCode: "es2015",
  // Without comments and in ASCII, a file is quicker to decode and to compile. It is not minified.
  plugins: [
    { name: "one-copy", renderChunk: withOneCopy },
    { name: "plain-text", renderChunk: async (code) => (await transform(code)).code },
  ],
  manualChunks(id, { getModuleInfo }) {
    core ??= coreChunks(getModuleInfo);
    return core.get(id);
  },
});
chmodSync(join(root, manifest.bin.rowcast), 0o755);
