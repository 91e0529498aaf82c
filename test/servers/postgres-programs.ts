import { spawnSync } from "node:child_process";
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { findProgram, isProgram, MissingProgramError, realFolderOf } from "./programs.ts";

const DEBIAN_VERSIONS = "/usr/lib/postgresql";
const PROGRAMS = ["postgres", "initdb", "pg_basebackup"] as const;

/** Finds a program in a complete installation, so versions never mix and a lone wrapper is passed over. */
export function postgresProgram(name: (typeof PROGRAMS)[number]): string {
  for (const folder of candidateFolders()) {
    if (PROGRAMS.every((program) => isProgram(join(folder, program)))) return join(folder, name);
  }
  throw new MissingProgramError(`the PostgreSQL programs (${PROGRAMS.join(", ")})`);
}

function* candidateFolders(): Generator<string> {
  const onPath = findProgram("postgres");
  if (onPath !== undefined) yield realFolderOf(onPath);

  const configured = spawnSync("pg_config", ["--bindir"], { encoding: "utf8" });
  if (configured.status === 0) yield configured.stdout.trim();

  if (!existsSync(DEBIAN_VERSIONS)) return;
  const newestFirst = readdirSync(DEBIAN_VERSIONS).sort((a, b) => Number(b) - Number(a));
  for (const version of newestFirst) yield join(DEBIAN_VERSIONS, version, "bin");
}
