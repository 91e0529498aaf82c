import { accessSync, constants, realpathSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";

/** The software is not installed. Unlike a server that fails to start, this is a reason to skip. */
export class MissingProgramError extends Error {
  override readonly name = "MissingProgramError";

  constructor(what: string, installCommand = "scripts/install-servers.sh") {
    super(`Cannot find ${what}. On Debian or Ubuntu, run ${installCommand}.`);
  }
}

/** The folders on PATH, then those for daemons, which an ordinary user's PATH leaves out. */
export function programFolders(): string[] {
  const onPath = (process.env.PATH ?? "").split(delimiter).filter((folder) => folder !== "");
  return [...onPath, "/usr/sbin", "/usr/local/sbin", "/usr/libexec"];
}

export function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

export function findProgram(name: string): string | undefined {
  return programFolders()
    .map((folder) => join(folder, name))
    .find(isProgram);
}

export function requireProgram(name: string, installCommand?: string): string {
  const path = findProgram(name);
  if (path === undefined) throw new MissingProgramError(`the program ${name}`, installCommand);
  return path;
}

/** The folder that a program is really in, when PATH holds only a link to it. */
export function realFolderOf(program: string): string {
  return dirname(realpathSync(program));
}

/** Gives undefined if the software to start is not installed. */
export function unlessMissing<T>(starting: Promise<T>): Promise<T | undefined> {
  return starting.catch((error: unknown) => {
    if (error instanceof MissingProgramError) return undefined;
    throw error;
  });
}
