import { existsSync } from "node:fs";
import { mkdir } from "node:fs/promises";
import { join } from "node:path";
import { listNames } from "../../base/names.ts";
import { show } from "../../base/show.ts";
import { messageOf, RowcastError } from "../../errors.ts";
import { deliver } from "../../files/writing/destination.ts";
import { listFolder } from "../../migrations/folder.ts";
import { Migrator } from "../../migrations/migrator.ts";
import { planSchema } from "../../schema/index.ts";
import { printable } from "../../table/render.ts";
import { tableEntities } from "../entities.ts";
import { usageError, withOutcome } from "../exit.ts";
import { emit, tell, whileRead } from "../output.ts";
import type { Project } from "../project.ts";
import { shownPath } from "../user-module.ts";
import { inCommandTerms } from "../wording.ts";

const LONGEST_LABEL = 60;
/** Shorter numbers are counted, and longer ones are times. */
const SHORTEST_TIMESTAMP = 8;

const TEMPLATES = {
  sql: "-- migrate:up\n\n\n-- migrate:down\n\n",
  ts: `import type { Database } from "rowcast";

export async function up(db: Database): Promise<void> {}

export async function down(db: Database): Promise<void> {}
`,
  // Not .js, whose kind of module would depend on package.json.
  mjs: `/** @param {import("rowcast").Database} db */
export async function up(db) {}

/** @param {import("rowcast").Database} db */
export async function down(db) {}
`,
};

function labelOf(words: readonly string[]): string {
  const text = words.join(" ");
  const label = text
    .replace(/\.(sql|[cm]?[jt]s)$/, "")
    .match(/[\p{L}\p{M}\p{N}]+/gu)
    ?.join("_");
  if (label !== undefined && label.length <= LONGEST_LABEL) return label;
  throw usageError(
    `${show(text)} cannot name a migration. Use up to ${LONGEST_LABEL} letters and digits, such as add_users.`,
  );
}

/** A folder that counts goes on counting. Any other gets the time in UTC, which two branches are unlikely to share. */
async function nextNumber(dir: string): Promise<string> {
  const last = /^\d+/.exec((await listFolder(dir)).at(-1)?.name ?? "")?.[0];
  const now = new Date().toISOString().replace(/\D/g, "").slice(0, 14);
  if (
    last === undefined ||
    (last.length >= SHORTEST_TIMESTAMP && !last.startsWith("0") && BigInt(last) < BigInt(now))
  )
    return now;
  return String(BigInt(last) + 1n).padStart(last.length, "0");
}

/** Writes a new file, prints its path for an editor or a script, and gives its name. */
export async function writeMigration(dir: string, ending: string, text: string): Promise<string> {
  await mkdir(dir, { recursive: true }).catch((cause: unknown) => {
    throw new RowcastError("FILE_UNWRITABLE", `Cannot write to ${shownPath(dir)}: ${messageOf(cause)}.`, {
      cause,
    });
  });
  const fileName = `${await nextNumber(dir)}_${ending}`;
  const path = shownPath(join(dir, fileName));
  await deliver([text], path, { exclusive: true });
  await emit(`${path}\n`).catch((error: unknown) => {
    throw withOutcome(error, `${path} was written.`);
  });
  return fileName;
}

/** The text of an SQL migration. Without `down`, it cannot be reverted. */
export function migrationText(
  notes: readonly string[],
  up: readonly string[],
  down?: readonly string[],
): string {
  const script = (statements: readonly string[]): string => statements.map((text) => `${text};\n`).join("\n");
  const comments = notes.map((note) => `-- Note: ${printable(note)}\n`).join("");
  return `${comments}${comments && "\n"}-- migrate:up\n${script(up)}${down ? `\n-- migrate:down\n${script(down)}` : ""}`;
}

export async function create(
  words: readonly string[],
  project: Project,
  flags: { readonly ts?: boolean; readonly js?: boolean },
): Promise<void> {
  const extension = flags.ts ? "ts" : flags.js ? "mjs" : "sql";
  await writeMigration(
    await project.migrationsFolder(),
    `${labelOf(words)}.${extension}`,
    TEMPLATES[extension],
  );
}

export async function generate(
  words: readonly string[],
  project: Project,
  { drop, dryRun }: { readonly drop?: boolean; readonly dryRun?: boolean },
): Promise<void> {
  const label = words.length === 0 ? "update_schema" : labelOf(words);
  const dir = await project.migrationsFolder();
  const entities = await tableEntities(project);
  const selection = await project.selection();
  const plan = await project.withDatabase("imagine", async (db) => {
    const pending = existsSync(dir) ? (await new Migrator(db, { dir }).ledger()).toApply(undefined) : [];
    if (pending.length === 0) return planSchema(db, entities, { ...selection, drop });
    throw new RowcastError(
      "MIGRATION_BLOCKED",
      `A new migration would repeat what is still pending: ${listNames(pending.map(({ name }) => name))}. Run "rowcast migrate up" first, or delete what you do not want.`,
    );
  });
  const { up, down } = plan;
  const notes = plan.notes.map(inCommandTerms);
  for (const note of notes) tell(`note: ${note}`);
  if (up.length === 0)
    return tell(`Nothing to generate${notes.length === 0 ? ": the database matches the entities" : ""}.`);
  const text = migrationText(notes, up, down);
  if (dryRun) return void (await whileRead(emit(text)));
  await writeMigration(dir, `${label}.sql`, text);
  tell('Read it, then apply it with "rowcast migrate up".');
}
