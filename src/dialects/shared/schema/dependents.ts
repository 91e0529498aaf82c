import type { Dependent, Disturbance } from "../../../schema/schema-dialect.ts";
import type { Syntax } from "../../../sql/lexer.ts";
import { namesIn } from "./text.ts";

/** A view, or a trigger with its table. */
export type StoredSql = readonly [kind: string, name: string, table: string, sql: string];

/** For a database that records no dependencies: the views and triggers whose text names what is disturbed. */
export function mentioning(
  objects: readonly StoredSql[],
  disturbances: readonly Disturbance[],
  syntax: Syntax,
  blocks: (cause: Disturbance) => boolean,
): Dependent[] {
  return objects.flatMap(([kind, name, owner, sql]) => {
    const names = namesIn(sql, syntax);
    const uses = ({ table, column }: Disturbance): boolean => {
      const isOwn = kind === "trigger" && owner.toLowerCase() === table.name.toLowerCase();
      // In "insert into t (a)", the table's name looks like a call.
      const namesTable = namesIn(sql.replaceAll("(", ",("), syntax).includes(table.name.toLowerCase());
      if (column === undefined) return namesTable && !isOwn;
      return (isOwn || namesTable) && names.includes(column.toLowerCase());
    };
    return disturbances
      .filter(uses)
      .map((cause) => ({ description: `${kind} ${name}`, cause, blocks: blocks(cause) }));
  });
}
