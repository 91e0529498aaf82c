import { dirname, relative } from "node:path";
import { checkSources, type SourceReport } from "../check/sources/check-sources.ts";
import { listSources } from "../check/sources/listing.ts";
import { Migrator } from "../migrations/migrator.ts";
import { printable } from "../table/render.ts";
import { report, usageError, Verdict } from "./exit.ts";
import { FolderWatcher } from "./folder-watcher.ts";
import { emit, tell, whileRead } from "./output.ts";
import type { Project } from "./project.ts";
import { counted } from "./wording.ts";

export interface CheckSqlFlags {
  readonly sql: readonly string[];
  readonly db?: string;
  readonly migrate?: boolean;
  readonly json?: boolean;
  readonly strict?: boolean;
  readonly watch?: boolean;
}

export async function checkSql(project: Project, flags: CheckSqlFlags): Promise<void> {
  // A check must never change a database that someone keeps.
  if (flags.migrate && !/^(?:sqlite:)?:memory:$/.test(flags.db ?? ""))
    throw usageError(
      '--migrate needs --db :memory:. For any other database, run "rowcast migrate up" first.',
    );
  const migrations = await project.migrationsFolder();
  if (!flags.watch) return checkOnce(project, flags, migrations);

  const watcher = new FolderWatcher();
  watcher.add([migrations, ...listSources(flags.sql, migrations).folders]);
  for (;;) {
    tell("Checking SQL…");
    await checkOnce(project, flags, migrations, watcher).catch(report);
    tell("Watching for changes.");
    await watcher.nextChange();
  }
}

async function checkOnce(
  project: Project,
  flags: CheckSqlFlags,
  migrations: string,
  watcher?: FolderWatcher,
): Promise<void> {
  // A migration's SQL is written for the schema of its own time.
  const { files, folders } = listSources(flags.sql, migrations);
  watcher?.add([migrations, ...folders]);
  const found = await project.withDatabase("refuse", async (db) => {
    if (flags.migrate) await new Migrator(db, { dir: migrations }).up();
    return checkSources(db, files);
  });
  watcher?.add(found.parsed.map(dirname));
  await whileRead(emit(flags.json ? asJson(found, !flags.watch) : asLines(found)));

  const errors = found.problems.filter(({ severity }) => severity === "error").length;
  const warnings = found.problems.length - errors;
  const summary = `Found ${counted(found.calls, "call")} in ${counted(files.length, "file")}: ${counted(errors, "error")}, ${counted(warnings, "warning")}.`;
  if (errors > 0 || (flags.strict && warnings > 0)) throw new Verdict(summary);
  tell(summary);
}

function asLines({ problems }: SourceReport): string {
  const lines = problems.map(
    ({ file, line, column, severity, message }) =>
      `${relative(".", file)}:${line}:${column}: ${severity}: ${message.replace(/\s*\n\s*/g, " ")}`,
  );
  return lines.map((line) => `${printable(line)}\n`).join("");
}

function asJson({ problems }: SourceReport, isIndented: boolean): string {
  const list = problems.map(({ file, line, kind, severity, message }) => ({
    file: relative(".", file),
    line,
    kind,
    severity,
    message,
  }));
  return `${JSON.stringify(list, undefined, isIndented ? 2 : undefined)}\n`;
}
