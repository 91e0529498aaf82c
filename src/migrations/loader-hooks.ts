// Hooks into Node's two module loaders, which compile TypeScript and make "rowcast" mean the running copy.
import { existsSync, readFileSync } from "node:fs";
import Module, { createRequire } from "node:module";
import { dirname, join } from "node:path";

export interface LoaderHooks {
  /** False if tsx is not installed, which leaves TypeScript to Node. */
  readonly compileTypeScript: boolean;
  remove(): Promise<void>;
}

/** The parts of Node's CommonJS loader that require hooks use. */
interface CommonJsLoader {
  _resolveFilename(request: string, ...rest: unknown[]): string;
}
interface CompilableModule extends Module {
  _compile(source: string, path: string, format: "module"): void;
}
type Resolve = (specifier: string, context: object) => unknown;
/** From Node 22.15. */
interface RemovableHooks {
  registerHooks?(hooks: { resolve(specifier: string, context: object, next: Resolve): unknown }): {
    deregister(): void;
  };
}
type Remove = () => unknown;

const commonJs = Module as unknown as CommonJsLoader;
const ownRequire = createRequire(import.meta.url);
const OUR_NAME = /^rowcast(\/|$)/;

/** Runs in a thread of its own. Node cannot remove such a hook, so a flag in shared memory switches it off. */
const THREADED_HOOK = `let isOff;
export const initialize = (flag) => { isOff = flag; };
export const resolve = (specifier, context, next) =>
  next(specifier, !Atomics.load(isOff, 0) && ${OUR_NAME}.test(specifier) ? { ...context, parentURL: ${JSON.stringify(import.meta.url)} } : context);`;
let threadedHookIsOff: Int32Array | undefined;

/** The nearest file of one of these names, from a folder upwards, but not past a folder that holds `boundary`. */
export function findUpwards(folder: string, names: readonly string[], boundary?: string): string | undefined {
  const found = names.map((name) => join(folder, name)).find((path) => existsSync(path));
  const isLast = dirname(folder) === folder || (boundary !== undefined && existsSync(join(folder, boundary)));
  return found !== undefined || isLast ? found : findUpwards(dirname(folder), names, boundary);
}

/** Makes `import "rowcast"` give the running copy, whichever is installed near the importer. */
function shareWithImport(): Remove {
  const hooks = (Module as RemovableHooks).registerHooks?.({
    resolve: (specifier, context, next) =>
      next(specifier, OUR_NAME.test(specifier) ? { ...context, parentURL: import.meta.url } : context),
  });
  if (hooks !== undefined) return () => hooks.deregister();
  if (threadedHookIsOff === undefined) {
    threadedHookIsOff = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
    Module.register(`data:text/javascript,${encodeURIComponent(THREADED_HOOK)}`, { data: threadedHookIsOff });
  }
  const isOff = threadedHookIsOff;
  Atomics.store(isOff, 0, 0);
  return () => Atomics.store(isOff, 0, 1);
}

/**
 * Makes `require("rowcast")` give the running copy. Left alone, tsx would compile our modules again as
 * CommonJS, and that second copy would keep the entities' columns where this one never looks.
 *
 * @param restored The resolver to put back afterwards.
 */
function shareWithRequire(restored: CommonJsLoader["_resolveFilename"]): Remove {
  const manifest = ownRequire.resolve("rowcast/package.json");
  const paths = new Map(
    Object.entries<{ default?: string }>(ownRequire(manifest).exports).flatMap(([subpath, target]) =>
      target.default === undefined
        ? []
        : [[`rowcast${subpath.slice(1)}`, join(dirname(manifest), target.default)]],
    ),
  );
  const entryPoints = new Set(paths.values());
  const { _resolveFilename: resolveFilename } = commonJs;
  function resolveShared(request: string, ...rest: unknown[]): string {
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
  }
  commonJs._resolveFilename = resolveShared;
  return () => {
    // A hook that was added since still calls this one, which from now on only passes requests along.
    paths.clear();
    entryPoints.clear();
    if (commonJs._resolveFilename === resolveShared) commonJs._resolveFilename = restored;
  };
}

async function importTsx(): Promise<
  [typeof import("tsx/cjs/api"), typeof import("tsx/esm/api")] | undefined
> {
  try {
    return [await import("tsx/cjs/api"), await import("tsx/esm/api")];
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (code?.endsWith("MODULE_NOT_FOUND") && /'tsx['/]/.test(message)) return undefined;
    throw error;
  }
}

/** Adds the hooks, with the tsconfig.json that is nearest to a file. */
export async function addLoaderHooks(firstFile: string): Promise<LoaderHooks> {
  const [forRequire, forImport] = (await importTsx()) ?? [];
  const chosen = process.env.TSX_TSCONFIG_PATH;
  const tsconfig = chosen ?? findUpwards(dirname(firstFile), ["tsconfig.json"]);
  const removals: (Remove | undefined)[] = [];
  async function remove(): Promise<void> {
    // Last in, first out, since each puts back what it found.
    await Promise.all(removals.toReversed().map((removal) => removal?.()));
  }
  try {
    // tsx's CommonJS half has no option for it.
    if (tsconfig !== undefined) process.env.TSX_TSCONFIG_PATH = tsconfig;
    // tsx's `namespace` option would load a second copy of rowcast, whose entities this copy cannot read.
    removals.push(forRequire?.register());
    // tsx's ES half wraps this resolver too, and never unwraps it.
    const resolver = commonJs._resolveFilename;
    removals.push(forImport?.register({ tsconfig }));
    removals.push(shareWithRequire(resolver));
    removals.push(shareWithImport());
  } catch (error) {
    await remove();
    throw error;
  } finally {
    if (chosen === undefined) delete process.env.TSX_TSCONFIG_PATH;
  }
  return { compileTypeScript: forImport !== undefined, remove };
}
