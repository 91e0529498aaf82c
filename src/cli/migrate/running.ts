import { listFolder } from "../../migrations/folder.ts";
import { type MigrationEvent, Migrator } from "../../migrations/migrator.ts";
import type { RepairOptions } from "../../migrations/repair.ts";
import type { Step } from "../../migrations/step.ts";
import { printable, renderTable } from "../../table/render.ts";
import { Verdict } from "../exit.ts";
import { interruptibly } from "../interruption.ts";
import { emit, tell, whileRead } from "../output.ts";
import { Progress } from "../progress.ts";
import type { IfAbsent, Project } from "../project.ts";
import { counted } from "../wording.ts";

export interface RunFlags {
  readonly dryRun?: boolean;
  readonly lockTimeout?: number;
}

function narrator(): (event: MigrationEvent) => void {
  const progress = new Progress();
  let start = 0;
  return (event) => {
    if (event.phase === "waiting") return tell("Waiting for another process to finish migrating.");
    const isUp = event.direction === "up";
    if (event.phase === "finished")
      return tell(
        `${isUp ? "Applied" : "Reverted"} ${event.name} (${Math.round(performance.now() - start)} ms)`,
      );
    start = performance.now();
    // Drawn at once: a statement on SQLite leaves no later chance.
    progress.draw(`${isUp ? "Applying" : "Reverting"} ${event.name}`, event.done / event.total);
  };
}

export async function withMigrator(
  project: Project,
  ifAbsent: IfAbsent,
  { lockTimeout }: RunFlags,
  work: (migrator: Migrator) => Promise<void>,
): Promise<void> {
  const dir = await project.migrationsFolder();
  // A wrong folder is found out before a database file is created for it.
  await listFolder(dir);
  await project.withDatabase(ifAbsent, (db) =>
    interruptibly(
      db,
      (interruption) =>
        work(new Migrator(db, { dir, lockTimeout, onProgress: narrator() }).under(interruption)),
      "No migration was running.",
    ),
  );
}

async function printPreview(steps: readonly Step[], verb: string): Promise<void> {
  const scripts = steps.flatMap(({ file, direction, parts }) =>
    parts.map(({ work, transaction, preamble }) => {
      const heading = `-- ${printable(file.fileName)}${transaction === false ? " (no transaction)" : ""}\n`;
      if (typeof work === "function") return `${heading}-- Calls ${direction}(db).\n`;
      return (
        heading +
        [preamble ?? [], work]
          .flat()
          .map(({ text }) => `${text};\n`)
          .join("")
      );
    }),
  );
  await whileRead(emit(scripts.join("\n")));
  tell(`Dry run: would ${verb} ${counted(steps.length, "migration")}.`);
}

export function up(project: Project, flags: RunFlags & { readonly to?: string }): Promise<void> {
  return withMigrator(project, flags.dryRun ? "imagine" : "create", flags, async (migrator) => {
    if (flags.dryRun)
      return printPreview(await migrator.preview("up", (ledger) => ledger.toApply(flags.to)), "apply");
    if ((await migrator.up({ to: flags.to })).length === 0) tell("Nothing to apply.");
    for (const { name, state } of await migrator.status())
      if (state === "missing") tell(`warning: ${name} was applied, but its file is missing.`);
  });
}

export function down(
  project: Project,
  flags: RunFlags & { readonly steps?: number; readonly all?: boolean },
): Promise<void> {
  const steps = flags.all ? Infinity : (flags.steps ?? 1);
  return withMigrator(project, "refuse", flags, async (migrator) => {
    if (flags.dryRun)
      return printPreview(await migrator.preview("down", (ledger) => ledger.toRevert(steps)), "revert");
    if ((await migrator.down({ steps })).length === 0) tell("Nothing to revert.");
  });
}

export function status(
  project: Project,
  flags: { readonly json?: boolean; readonly check?: boolean },
): Promise<void> {
  return withMigrator(project, "refuse", {}, async (migrator) => {
    const { entries } = await migrator.ledger();
    const rows = entries.map(({ name, state, row }) => [
      name,
      state,
      row?.appliedAt.replace(/\.\d+/, "") ?? "",
    ]);
    const records = entries.map(({ name, state }) => ({ name, state }));
    const text = flags.json
      ? JSON.stringify(records, undefined, 2)
      : renderTable(["migration", "state", "run at"], rows);
    await whileRead(emit(`${text}\n`));
    const others = entries.filter(({ state }) => state !== "applied").length;
    if (flags.check && others > 0)
      throw new Verdict(`Not applied as written: ${counted(others, "migration")}.`);
  });
}

export function repair(project: Project, flags: RunFlags & RepairOptions): Promise<void> {
  return withMigrator(project, "refuse", flags, async (migrator) => {
    const repairs = await migrator.repairs(flags);
    if (repairs.length === 0) tell("Nothing to repair.");
    for (const { entry, keepsRow } of repairs) {
      const state = keepsRow ? "applied" : entry.file === undefined ? "forgotten" : "pending";
      tell(`${entry.name} was ${entry.state}, and ${flags.dryRun ? "would be" : "is now"} ${state}.`);
    }
  });
}
