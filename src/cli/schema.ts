import { checkSchema } from "../schema/index.ts";
import { printable } from "../table/render.ts";
import { tableEntities } from "./entities.ts";
import { Verdict } from "./exit.ts";
import { emit, tell, whileRead } from "./output.ts";
import type { Project } from "./project.ts";
import { counted } from "./wording.ts";

export interface CheckFlags {
  readonly json?: boolean;
  readonly strict?: boolean;
}

export async function check(project: Project, { json, strict }: CheckFlags): Promise<void> {
  const entities = await tableEntities(project);
  const selection = await project.selection();
  const [differences, undeclared] = await project.withDatabase("refuse", async (db) => {
    const found = await checkSchema(db, entities, { ...selection, strict });
    return [
      found,
      strict || found.length > 0 ? [] : await checkSchema(db, entities, { ...selection, strict: true }),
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
