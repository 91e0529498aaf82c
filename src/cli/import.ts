import { ConstraintError } from "../errors.ts";
import { BadRowsError, importInTerms } from "../import/import-file.ts";
import { checkImportOptions, type ImportOptions, type Terms } from "../import/options.ts";
import { namedEntity } from "./entities.ts";
import { usageError, Verdict } from "./exit.ts";
import { interruptibly } from "./interruption.ts";
import { tell } from "./output.ts";
import type { Project } from "./project.ts";
import { type ReadFlags, readOptions, sourceOf, tellNote } from "./read-flags.ts";
import { type TenantFlags, tenantChoice } from "./tenant-choice.ts";
import { counted, inCommandTerms } from "./wording.ts";

export interface ImportFlags
  extends ReadFlags,
    TenantFlags,
    Pick<ImportOptions, "table" | "create" | "dryRun" | "upsert" | "extra" | "skip" | "trim" | "round"> {
  readonly entity?: string;
  readonly on?: string;
  readonly rejects?: string;
  /** Headings, each with its column. */
  readonly map?: readonly (readonly [string, string])[];
}

const FLAG_TERMS: Terms = {
  option: (name, value) =>
    `--${name.replace(/[A-Z]/g, "-$&").toLowerCase()}${value === undefined ? "" : ` ${value}`}`,
  mapping: (heading, column) => `--map ${JSON.stringify(`${heading}=${column}`)}`,
  rephrase: inCommandTerms,
};

function byHeading(pairs: NonNullable<ImportFlags["map"]>): ImportOptions["map"] {
  const columns = new Map<string, string[]>();
  for (const [heading, column] of pairs) columns.set(heading, [...(columns.get(heading) ?? []), column]);
  return Object.fromEntries(columns);
}

function importOptions(flags: ImportFlags): ImportOptions {
  const { table, create, dryRun, upsert, extra, skip, trim, round, rejects, map } = flags;
  return {
    ...readOptions(flags),
    ...{ table, create, dryRun, upsert, extra, skip, trim, round },
    on: flags.on?.split(","),
    map: map && byHeading(map),
    rejects: rejects === "-" ? process.stdout : rejects,
    onNote: tellNote,
    onIssue: rejects === undefined ? ({ message }) => tell(message.replaceAll("\n", "\\n")) : undefined,
  };
}

export async function importFiles(
  paths: readonly string[],
  project: Project,
  flags: ImportFlags,
): Promise<void> {
  const { create, dryRun, rejects } = flags;
  if (flags.table === undefined && flags.entity === undefined)
    throw usageError(
      `Say where the rows go, with --table or --entity: rowcast import ${paths[0]} --table NAME`,
    );
  if (paths.indexOf("-") !== paths.lastIndexOf("-"))
    throw usageError("Stdin can be read only once. Give - once.");
  if (rejects !== undefined) await project.checkDestination(rejects);
  const entity = flags.entity === undefined ? undefined : await namedEntity(project, flags.entity);
  const narrowed = tenantChoice(entity, flags);
  const options = { ...importOptions(flags), entity };
  checkImportOptions(options, FLAG_TERMS);
  const { table, imported, rejected } = await project
    .withDatabase(create ? (dryRun ? "imagine" : "create") : "refuse", (db) =>
      interruptibly(db, ({ signal }) =>
        importInTerms(narrowed(db), paths.map(sourceOf), { ...options, signal }, FLAG_TERMS),
      ),
    )
    .catch((error: unknown) => {
      if (error instanceof BadRowsError) throw new Verdict(error.summary);
      throw error instanceof ConstraintError ? new Verdict(error.message) : error;
    });
  const saved =
    rejected === 0
      ? ""
      : ` Rejected ${counted(rejected, "row")}${rejects === "-" ? "" : `: see ${rejects}`}.`;
  tell(
    `${dryRun ? "Dry run: would import" : "Imported"} ${counted(imported, "row")} into ${create ? "the new table " : ""}${table}.${saved}`,
  );
}
