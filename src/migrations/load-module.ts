import { readFileSync, realpathSync } from "node:fs";
import { createRequire } from "node:module";
import { basename } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { RowcastError } from "../errors.ts";
import importUrl from "./import-url.cts";
import { loadFailure } from "./load-failure.ts";
import { addLoaderHooks, type LoaderHooks } from "./loader-hooks.ts";

export type Exports = Record<string, unknown>;

const TYPESCRIPT_FILE = /\.[cm]?tsx?$/i;
const TYPESCRIPT_IMPORT = /\.[cm]?ts["']/;
/** How Node fails on TypeScript that it cannot run, or on a relative import that only a compiler resolves. */
const LACKS_COMPILER =
  /^SyntaxError|ERR_UNKNOWN_FILE_EXTENSION|ERR_UNSUPPORTED_(DIR_IMPORT|NODE_MODULES_TYPE)|MODULE_NOT_FOUND/;
const RUNS_TYPESCRIPT = "bun" in process.versions || "deno" in process.versions;
const ownRequire = createRequire(import.meta.url);

let hooks: Promise<LoaderHooks> | undefined;
let runsUsingHooks = 0;

/**
 * Runs work that may call `loadModule`, and then leaves Node's loaders as it found them. The hooks last
 * until the work ends, because a migration may import more while it runs.
 */
export async function restoringLoaders<T>(work: () => Promise<T>): Promise<T> {
  runsUsingHooks++;
  try {
    return await work();
  } finally {
    if (--runsUsingHooks === 0) {
      const added = await hooks?.catch(() => undefined);
      // Another run may have begun meanwhile.
      if (runsUsingHooks === 0 && hooks !== undefined) {
        hooks = undefined;
        await added?.remove();
      }
    }
  }
}

/** Plain JavaScript that finds this copy of rowcast by itself needs no hook. */
function needsHooks(path: string): boolean {
  if (TYPESCRIPT_FILE.test(path) || TYPESCRIPT_IMPORT.test(readFileSync(path, "utf8"))) return true;
  try {
    return createRequire(path).resolve("rowcast") !== ownRequire.resolve("rowcast");
  } catch {
    return true;
  }
}

/** The error to throw when a module did not load without tsx. */
function withoutTsx(path: string, cause: unknown): unknown {
  const { name, code } = Object(cause) as NodeJS.ErrnoException;
  if (!LACKS_COMPILER.test(`${name} ${code}`)) return cause;
  return new RowcastError(
    "MISSING_DEPENDENCY",
    `Node cannot load ${basename(path)} by itself: ${loadFailure(cause)}\nCompiling TypeScript needs the package "tsx". Run: npm install tsx`,
    { cause },
  );
}

/**
 * Loads a user's TypeScript or JavaScript module, which shares this copy of rowcast. A `revision` loads an edited
 * file afresh. Outside `restoringLoaders`, any hooks that it adds stay, which suits only the command.
 */
export async function loadModule(givenPath: string, revision?: string): Promise<Exports> {
  const path = realpathSync(givenPath);
  const ownPath = fileURLToPath(import.meta.url);
  if (revision !== undefined) delete ownRequire.cache[path];
  // The application's loader compiled us as CommonJS, so only `require` leads to this copy.
  // Vitest also defines __filename, but keeps its modules out of the cache.
  if (typeof __filename === "string" && __filename === ownPath && ownPath in ownRequire.cache)
    return ownRequire(path) as Exports;
  // Where our own source is run as TypeScript, the process has a loader already.
  if (!RUNS_TYPESCRIPT && !TYPESCRIPT_FILE.test(ownPath) && needsHooks(path)) hooks ??= addLoaderHooks(path);
  const lacksTsx = (await hooks)?.compileTypeScript === false;
  // From Node 22, tsx gives a CommonJS module no exports if its query is a bare word.
  const url = `${pathToFileURL(path)}${revision === undefined ? "" : `?revision=${revision}`}`;
  const loaded: Exports = await importUrl(url).catch((cause: unknown) => {
    throw lacksTsx ? withoutTsx(path, cause) : cause;
  });
  // Node finds only some names in a CommonJS module. All of them are on its default export.
  const commonJs = loaded.default as Exports | undefined;
  return commonJs?.__esModule === true ? commonJs : loaded;
}
