import type { PlanningDialect, TableRename } from "../../../schema/schema-dialect.ts";
import { alterationOf } from "../../shared/schema/changes.ts";
import { mentioning, type StoredSql } from "../../shared/schema/dependents.ts";
import { SQLITE_SYNTAX } from "../statement-shape.ts";
import { ddl } from "./definition.ts";
import { alterInPlace } from "./statements.ts";

function rename(change: TableRename): string[] {
  const { from, to } = change;
  // SQLite takes a name that differs only in case for one that is in use.
  const isRespelled = from.name !== to.name && from.name.toLowerCase() === to.name.toLowerCase();
  const names = [
    from.name,
    ...(isRespelled ? [`rowcast_new_${to.name}`] : []),
    ...(from.name === to.name ? [] : [to.name]),
  ];
  return [
    ...ddl.renameColumns(change),
    ...names.slice(1).map((name, at) => `alter table ${ddl.name(names[at]!)} rename to ${ddl.name(name)}`),
  ];
}

export const planning: PlanningDialect = {
  hasPartialIndexes: true,
  namesIndexesPerTable: false,
  rename,

  // The program that SQLite compiles. Its listing cuts a blob short, so those are added.
  async canonicalForm(read, table, expression) {
    const text = `explain select (${expression}) from ${ddl.table(table)} not indexed`;
    const program = (await read({ text, values: [] })).map((row) => row.slice(1, 7));
    return JSON.stringify([program, expression.toLowerCase().match(/x'[\da-f]*'/g)]);
  },

  async dependents(read, disturbances) {
    const text = "select type, name, tbl_name, sql from main.sqlite_schema where type in ('view', 'trigger')";
    const objects = (await read({ text, values: [] })) as unknown as StoredSql[];
    const drops = disturbances.filter(({ change }) => change === "dropped");
    return mentioning(objects, drops, SQLITE_SYNTAX, ({ column }) => column !== undefined);
  },

  lockNotes(from, to, name) {
    const alteration = alterationOf(from, to);
    if (alterInPlace(alteration) === undefined)
      return [
        `${name} is rewritten: every row is copied, and other writers are locked out meanwhile. If it is large, run this at a quiet time, with disk space for a second copy.`,
      ];
    return alteration.addedIndexes.map(
      (index) =>
        `Building the index ${index.name} locks out other writers while it reads ${name}. If that is large, run this at a quiet time.`,
    );
  },
};
