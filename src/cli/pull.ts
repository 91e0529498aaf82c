import { existsSync, readdirSync, statSync } from "node:fs";
import { mkdir } from "node:fs/promises";
import { dirname, extname, join } from "node:path";
import { listNames } from "../base/names.ts";
import { deliver } from "../files/writing/destination.ts";
import { pullClasses } from "../schema/pull/generate-entities.ts";
import { folderSources, moduleSource, type Style } from "../schema/pull/source.ts";
import { usageError } from "./exit.ts";
import { emit, tell, whileRead } from "./output.ts";
import type { Project } from "./project.ts";
import { counted } from "./wording.ts";

export interface PullFlags {
  readonly out?: string;
  readonly force?: boolean;
  readonly style?: Style;
}

function isFolder(path: string): boolean {
  return existsSync(path) ? statSync(path).isDirectory() : /[\\/]$/.test(path) || extname(path) === "";
}

/** Writes no file unless it may write them all. */
async function writeFiles(
  project: Project,
  files: ReadonlyMap<string, string>,
  force = false,
): Promise<void> {
  for (const path of files.keys()) {
    await project.checkDestination(path);
    if (!force && existsSync(path))
      throw usageError(
        `${path} exists, and may hold your edits. Add --force to replace it, or name another file.`,
      );
  }
  for (const [path, source] of files) {
    // If the folder cannot be made, writing the file says why.
    await mkdir(dirname(path), { recursive: true }).catch(() => {});
    await deliver([source], path, { exclusive: !force });
  }
}

export async function pull(project: Project, { out, force, style }: PullFlags): Promise<void> {
  const selection = await project.selection();
  const classes = await project.withDatabase("refuse", (db) => pullClasses(db, selection));
  if (out === undefined) return void (await whileRead(emit(moduleSource(classes, style))));
  if (!isFolder(out)) {
    await writeFiles(project, new Map([[out, moduleSource(classes, style)]]), force);
    return tell(`Wrote ${out}.`);
  }
  const sources = folderSources(classes, style);
  await writeFiles(project, new Map([...sources].map(([name, source]) => [join(out, name), source])), force);
  tell(`Wrote ${counted(sources.size, "file")} in ${out}.`);
  const others = readdirSync(out).filter((name) => name.endsWith(".ts") && !sources.has(name));
  if (others.length > 0) tell(`note: It also holds ${listNames(others)}. Delete any whose table has gone.`);
}
