import { existsSync } from "node:fs";
import { mkdir } from "node:fs/promises";
import { dirname } from "node:path";
import { deliver } from "../files/writing/destination.ts";
import { checkSchema, generateEntities } from "../schema/index.ts";
import { printable } from "../table/render.ts";
import { tableEntities } from "./entities.ts";
import { usageError, Verdict } from "./exit.ts";
import { emit, tell, whileRead } from "./output.ts";
import type { Project } from "./project.ts";
import { counted } from "./wording.ts";

export interface PullFlags {
  readonly out?: string;
  readonly force?: boolean;
  readonly style?: "decorators" | "define" | "class";
}

export async function pull(project: Project, { out, force, style }: PullFlags): Promise<void> {
  if (out !== undefined) {
    await project.checkDestination(out);
    if (!force && existsSync(out))
      throw usageError(
        `${out} exists, and may hold your edits. Add --force to replace it, or name another file.`,
      );
  }
  const source = await project.withDatabase("refuse", (db) => generateEntities(db, { style }));
  if (out === undefined) return void (await whileRead(emit(source)));
  // If the folder cannot be made, writing the file says why.
  await mkdir(dirname(out), { recursive: true }).catch(() => {});
  await deliver([source], out, { exclusive: !force });
  tell(`Wrote ${out}.`);
}

export interface CheckFlags {
  readonly json?: boolean;
  readonly strict?: boolean;
}

export async function check(project: Project, { json, strict }: CheckFlags): Promise<void> {
  const entities = await tableEntities(project);
  const [differences, undeclared] = await project.withDatabase("refuse", async (db) => {
    const found = await checkSchema(db, entities, { strict });
    return [
      found,
      strict || found.length > 0 ? [] : await checkSchema(db, entities, { strict: true }),
    ] as const;
  });
  const text = json
    ? `${JSON.stringify(differences, undefined, 2)}\n`
    : differences.map(({ message }) => `${printable(message)}\n`).join("");
  await whileRead(emit(text));
  if (differences.length > 0) {
    throw new Verdict(
      `${counted(differences.length, "difference")}. Change the entities, or run "rowcast migrate generate${strict ? " --drop" : ""}".`,
    );
  }
  tell(`The database matches ${entities.length === 1 ? "the entity" : `all ${entities.length} entities`}.`);
  if (undeclared.length > 0)
    tell(
      `note: It also has ${counted(undeclared.length, "thing")} that no entity declares. Add --strict to see what.`,
    );
}
