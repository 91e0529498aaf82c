import { dirname } from "node:path";
import type { core } from "zod";
import { suggestion } from "../base/names.ts";
import type { Class } from "../columns/column-type.ts";
import { isClass } from "../entity/model.ts";
import type { TableSelection } from "../schema/selection.ts";
import { usageError } from "./exit.ts";
import { loadUserModule, shownPath } from "./user-module.ts";

/** What rowcast.config.ts says. Its paths are relative to `folder`. */
export interface Config extends TableSelection {
  readonly folder: string;
  readonly url?: string;
  readonly entities?: string | Class | readonly (string | Class)[];
  readonly migrations?: string;
}

function problemsOf(issue: core.$ZodIssue, known: readonly string[]): string[] {
  if (issue.code !== "unrecognized_keys")
    return [
      `${issue.path.length === 0 ? "Its default export" : `"${issue.path.join(".")}"`} ${issue.message}.`,
    ];
  return issue.keys.map(
    (key) =>
      `There is no setting ${JSON.stringify(key)}.${suggestion(key, known) || ` The settings are: ${known.join(", ")}.`}`,
  );
}

export async function readConfig(path: string): Promise<Config> {
  const { z } = await import("zod");
  const aPath = z.string({ error: "must be a path" }).min(1, "must not be empty");
  const aSource = z.union([aPath, z.custom<Class>(isClass)]);
  const aName = z.string({ error: "must be text" }).min(1, "must not be empty");
  const names = (example: string) =>
    z
      .union([aName.transform((name) => [name]), z.array(aName)], {
        error: `must be text such as "${example}", or an array of it`,
      })
      .optional();
  const settings = {
    url: z.string({ error: 'must be a URL, such as "sqlite:app.db"' }).optional(),
    entities: z
      .union([aSource, z.array(aSource)], { error: "must be a path or a class, or an array of them" })
      .optional(),
    migrations: aPath.optional(),
    schema: names("billing"),
    tables: names("shop_*"),
    exclude: names("audit_*"),
  };
  const loaded = await loadUserModule(path);
  // Named exports serve too, but a file that exports nothing has forgotten its default.
  const given = "default" in loaded || Object.keys(loaded).length === 0 ? loaded.default : { ...loaded };
  const error = "must be an object, as in: export default { url, entities, migrations }";
  const result = z.strictObject(settings, { error }).safeParse(given);
  if (result.success) return { ...result.data, folder: dirname(path) };
  const problems = result.error.issues.flatMap((issue) => problemsOf(issue, Object.keys(settings)));
  throw usageError(`${shownPath(path)} is not valid. ${problems.join(" ")}`);
}
