import { existsSync, readdirSync, realpathSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { RowcastError } from "../../errors.ts";
import { SOURCE_FILE } from "./syntax/modules.ts";

const DECLARATION_FILE = /\.d\.[cm]?ts$/;
/** Installed, built or hidden. Such a folder is still read when it is named. */
const PASSED_OVER = /^(?:node_modules|dist|build|coverage|\..*)$/;

export interface Listing {
  /** Real paths, each once. */
  readonly files: readonly string[];
  readonly folders: readonly string[];
}

/** The source files at these paths. Within a folder, links are not followed and `except` is left out. */
export function listSources(paths: readonly string[], except?: string): Listing {
  const [files, folders] = [new Set<string>(), new Set<string>()];
  const excluded = except !== undefined && existsSync(except) ? realpathSync(except) : undefined;
  function visit(folder: string): void {
    folders.add(folder);
    for (const entry of readdirSync(folder, { withFileTypes: true })) {
      const path = join(folder, entry.name);
      if (entry.isDirectory() && !PASSED_OVER.test(entry.name) && path !== excluded) visit(path);
      else if (entry.isFile() && SOURCE_FILE.test(path) && !DECLARATION_FILE.test(path)) files.add(path);
    }
  }
  for (const given of paths) {
    if (!existsSync(given)) throw invalid(`There is no file or folder ${given}. Correct the path.`);
    const path = realpathSync(given);
    if (statSync(path).isDirectory()) visit(path);
    else if (!SOURCE_FILE.test(path)) throw invalid(`${given} is not a TypeScript or JavaScript file.`);
    else {
      files.add(path);
      folders.add(dirname(path));
    }
  }
  if (files.size === 0) throw invalid(`There is no TypeScript or JavaScript file in ${paths.join(", ")}.`);
  return { files: [...files].sort(), folders: [...folders] };
}

function invalid(message: string): RowcastError {
  return new RowcastError("INVALID_ARGUMENT", message);
}
