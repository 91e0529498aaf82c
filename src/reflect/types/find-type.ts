import { suggestion } from "../../base/names.ts";
import { kindOf, show } from "../../base/show.ts";
import type { Class } from "../../columns/column-type.ts";
import { declaredEntities } from "../../entity/declarations.ts";
import { modelOf } from "../../entity/model.ts";
import { RowcastError } from "../../errors.ts";

/**
 * The class with this name, among those given to `@entity` or `defineEntity`. It is a target like any other.
 *
 * @example await db.query(findType("Track"), sql`select * from Track`)
 */
export function findType<T = Record<string, unknown>>(name: string): Class<T> {
  if (typeof name !== "string")
    throw new RowcastError("INVALID_ARGUMENT", `findType() needs a class's name, got ${kindOf(name)}.`);
  const entities = [...new Set(declaredEntities())].filter((entity) => entity.name !== "");
  const found = entities.filter((entity) => entity.name === name);
  if (found.length === 1) return found[0] as Class<T>;
  if (found.length > 1) {
    const tables = found.map((entity) => show(modelOf(entity).table)).join(", ");
    throw new RowcastError(
      "AMBIGUOUS_TYPE",
      `${found.length} entities are named ${show(name)}, with the tables ${tables}. Rename one, or use the class itself.`,
    );
  }
  const near = suggestion(
    name,
    entities.map((entity) => entity.name),
  );
  throw new RowcastError(
    "UNKNOWN_TYPE",
    `No entity is named ${show(name)}.${near} A class is known once its module is imported, if it has @entity or defineEntity. One that only extends entityClass() is known from its first use.`,
  );
}
