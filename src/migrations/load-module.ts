import { existsSync, readFileSync, realpathSync } from "node:fs";
import Module, { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import importUrl from "./import-url.cts";

export type Exports = Record<string, unknown>;

/** The parts of Node's CommonJS loader that require hooks use. */
interface CommonJsLoader {
  _resolveFilename(request: string, ...rest: unknown[]): string;
}
interface CompilableModule extends Module {
  _compile(source: string, path: string, format: "module"): void;
}

const TYPESCRIPT_FILE = /\.[cm]?tsx?$/i;
const TYPESCRIPT_IMPORT = /\.[cm]?ts["']/;
const ownRequire = createRequire(import.meta.url);

/** For `import`: "rowcast" means the running copy, whichever is installed near the importer. Hooks run in a thread of their own. */
const RESOLVE_HOOK = `export const resolve = (specifier, context, next) =>
  next(specifier, specifier.split("/")[0] === "rowcast" ? { ...context, parentURL: ${JSON.stringify(import.meta.url)} } : context);`;

let loadersInstalled: Promise<void> | undefined;

/** The nearest file of one of these names, from a folder upwards, but not past a folder that holds `boundary`. */
export function findUpwards(folder: string, names: readonly string[], boundary?: string): string | undefined {
  const found = names.map((name) => join(folder, name)).find((path) => existsSync(path));
  const isLast = dirname(folder) === folder || (boundary !== undefined && existsSync(join(folder, boundary)));
  return found !== undefined || isLast ? found : findUpwards(dirname(folder), names, boundary);
}

/**
 * Makes `require("rowcast")` give the running copy. Left alone, tsx would compile our modules again as
 * CommonJS, and that second copy would keep the entities' columns where this one never looks.
 */
function shareWithCommonJs(): void {
  const manifest = ownRequire.resolve("rowcast/package.json");
  const paths = new Map(
    Object.entries<{ default?: string }>(ownRequire(manifest).exports).flatMap(([subpath, target]) =>
      target.default === undefined
        ? []
        : [[`rowcast${subpath.slice(1)}`, join(dirname(manifest), target.default)]],
    ),
  );
  const entryPoints = new Set(paths.values());
  const commonJs = Module as unknown as CommonJsLoader;
  const { _resolveFilename: resolveFilename } = commonJs;
  commonJs._resolveFilename = (request, ...rest) => {
    const path = paths.get(request) ?? resolveFilename.call(Module, request, ...rest);
    if (entryPoints.has(path) && ownRequire.cache[path] === undefined) {
      // Node's own require of an ES module, which shares its instance with import.
      const entryPoint = Object.assign(new Module(path) as CompilableModule, {
        filename: path,
        loaded: true,
      });
      entryPoint._compile(readFileSync(path, "utf8"), path, "module");
      ownRequire.cache[path] = entryPoint;
    }
    return path;
  };
}

/** Without a namespace: one would load every module again, ours included. The loaders stay, for imports made later. */
async function installLoaders(firstFile: string): Promise<void> {
  const [forImport, forRequire] = await Promise.all([import("tsx/esm/api"), import("tsx/cjs/api")]);
  const chosen = process.env.TSX_TSCONFIG_PATH;
  const tsconfig = chosen ?? findUpwards(dirname(firstFile), ["tsconfig.json"]);
  // The CommonJS half has no option for it.
  if (tsconfig !== undefined) process.env.TSX_TSCONFIG_PATH = tsconfig;
  try {
    forRequire.register();
    forImport.register({ tsconfig });
  } finally {
    if (chosen === undefined) delete process.env.TSX_TSCONFIG_PATH;
  }
  shareWithCommonJs();
  Module.register(`data:text/javascript,${encodeURIComponent(RESOLVE_HOOK)}`);
}

/** Plain JavaScript that finds this copy of rowcast by itself leaves the process's loaders as they are. */
function needsLoaders(path: string): boolean {
  if (TYPESCRIPT_FILE.test(path) || TYPESCRIPT_IMPORT.test(readFileSync(path, "utf8"))) return true;
  try {
    return createRequire(path).resolve("rowcast") !== ownRequire.resolve("rowcast");
  } catch {
    return true;
  }
}

/** Loads a user's TypeScript or JavaScript module, which shares this copy of rowcast. A `revision` loads an edited file afresh. */
export async function loadModule(givenPath: string, revision?: string): Promise<Exports> {
  const path = realpathSync(givenPath);
  const ownPath = fileURLToPath(import.meta.url);
  if (revision !== undefined) delete ownRequire.cache[path];
  // The application's loader compiled us as CommonJS, so only `require` leads to this copy.
  // Vitest also defines __filename, but keeps its modules out of the cache.
  if (typeof __filename === "string" && __filename === ownPath && ownPath in ownRequire.cache)
    return ownRequire(path) as Exports;
  // Where our own source is run as TypeScript, the process has a loader already.
  if (!TYPESCRIPT_FILE.test(ownPath) && needsLoaders(path)) loadersInstalled ??= installLoaders(path);
  await loadersInstalled;
  const loaded: Exports = await importUrl(
    `${pathToFileURL(path)}${revision === undefined ? "" : `?${revision}`}`,
  );
  // Node finds only some names in a CommonJS module. All of them are on its default export.
  const commonJs = loaded.default as Exports | undefined;
  return commonJs?.__esModule === true ? commonJs : loaded;
}
