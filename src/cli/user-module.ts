import { existsSync } from "node:fs";
import { relative } from "node:path";
import { RowcastError } from "../errors.ts";
import { isMissingPackage, loadFailure } from "../migrations/load-failure.ts";
import { type Exports, loadModule } from "../migrations/load-module.ts";
import { usageError } from "./exit.ts";

/** A path as the user would type it from here. */
export function shownPath(path: string): string {
  const near = relative(".", path);
  return near.length < path.length ? near || "." : path;
}

/** Loads a file of settings or entities. */
export async function loadUserModule(path: string): Promise<Exports> {
  if (!existsSync(path)) throw usageError(`There is no file ${shownPath(path)}. Correct the path.`);
  try {
    return await loadModule(path);
  } catch (cause) {
    if (isMissingPackage(cause)) throw cause;
    throw new RowcastError(
      "INVALID_DEFINITION",
      `${shownPath(path)} cannot be loaded: ${loadFailure(cause)}`,
      { cause },
    );
  }
}
