import { listNames } from "../../../base/names.ts";
import type { Cell } from "../../../columns/codec.ts";
import { messageOf, RowcastError } from "../../../errors.ts";
import type { ReadRows } from "../../../query/dialect.ts";
import { sqliteDialect } from "../dialect.ts";

const { quote } = sqliteDialect;

/** The rows of one table that refer to one parent that is not there. */
interface Orphans {
  readonly table: string;
  readonly parent: string;
  readonly columns: readonly string[];
  /** The missing key. A rebuild renumbers rows and foreign keys, so this is all that tells old orphans from new. */
  readonly key: string;
  count: number;
}

interface Survey {
  /** In lower case. */
  readonly tables: ReadonlySet<string>;
  readonly orphans: readonly Orphans[];
  /** Why a table cannot be checked, by its name. */
  readonly mismatches: ReadonlyMap<string, string>;
}

type Ask = (text: string, ...values: (string | number)[]) => Promise<readonly (readonly Cell[])[]>;

async function orphansOf(ask: Ask, table: string, id: number, tables: Survey["tables"]): Promise<Orphans[]> {
  const parts = await ask(
    `select k."table", k."from", coalesce(k."to", (select name from pragma_table_info(k."table") where pk = k.seq + 1))
     from pragma_foreign_key_list(?) k where k.id = ? order by k.seq`,
    table,
    id,
  );
  const parent = String(parts[0]![0]);
  const columns = parts.map(([, from]) => String(from));
  const cells = columns.map((column) => `c.${quote(column)}`);
  const conditions = cells.map((cell) => `${cell} is not null`);
  if (tables.has(parent.toLowerCase())) {
    // With the plus, the parent's affinity decides, as it does for a foreign key.
    const same = parts.map(([, , to], at) => `p.${quote(String(to))} = +${cells[at]}`).join(" and ");
    conditions.push(`not exists (select 1 from ${quote(parent)} p where ${same})`);
  }
  const key = cells.map((cell) => `iif(typeof(${cell}) = 'blob', quote(${cell}), ${cell} || '')`);
  const rows = await ask(
    `select ${key.join(" || ', ' || ")}, count(*) from ${quote(table)} c where ${conditions.join(" and ")} group by 1`,
  );
  return rows.map(([key, count]) => ({ table, parent, columns, key: String(key), count: Number(count) }));
}

async function survey(ask: Ask): Promise<Survey> {
  const listed = await ask(
    `select name, iif(rootpage = 0, 0, exists (select 1 from pragma_foreign_key_list(s.name)))
     from main.sqlite_schema s where type = 'table'`,
  );
  const tables = new Set(listed.map(([name]) => String(name).toLowerCase()));
  const orphans: Orphans[][] = [];
  const mismatches = new Map<string, string>();
  for (const table of listed.flatMap(([name, hasKeys]) => (hasKeys ? String(name) : []))) {
    try {
      for (const [id] of await ask("select distinct fkid from pragma_foreign_key_check(?)", table))
        orphans.push(await orphansOf(ask, table, Number(id), tables));
    } catch (error) {
      if (!messageOf(error).includes("foreign key mismatch")) throw error;
      mismatches.set(table, messageOf(error));
    }
  }
  return { tables, orphans: orphans.flat(), mismatches };
}

/** The orphans that were not there before. A table that is gone may have been renamed, so it stands for any. */
function newOrphans(before: Survey, after: Survey): Orphans[] {
  const wasCalled = (old: string, now: string): boolean =>
    old.toLowerCase() === now.toLowerCase() ||
    (!after.tables.has(old.toLowerCase()) && !before.tables.has(now.toLowerCase()));
  const oldByKey = new Map<string, Orphans[]>();
  for (const old of before.orphans) oldByKey.set(old.key, [...(oldByKey.get(old.key) ?? []), old]);
  return after.orphans.filter((found) => {
    for (const old of oldByKey.get(found.key) ?? []) {
      if (!wasCalled(old.table, found.table) || !wasCalled(old.parent, found.parent)) continue;
      const excused = Math.min(old.count, found.count);
      old.count -= excused;
      found.count -= excused;
    }
    return found.count > 0 && !before.mismatches.has(found.table);
  });
}

/** Notes the rows that already break a foreign key. The result throws if others have joined them. */
export async function watchOrphans(read: ReadRows): Promise<() => Promise<void>> {
  const ask: Ask = (text, ...values) => read({ text, values });
  const before = await survey(ask);
  return async () => {
    const after = await survey(ask);
    for (const [table, reason] of after.mismatches) {
      if (before.mismatches.has(table)) continue;
      const cure = "A foreign key must refer to a primary key or to unique columns.";
      throw new RowcastError("CONSTRAINT_VIOLATED", `${reason} ${cure}`);
    }
    const added = newOrphans(before, after);
    if (added.length === 0) return;
    const { table, parent, columns, key } = added[0]!;
    const count = added.reduce((sum, each) => sum + each.count, 0);
    throw new RowcastError(
      "CONSTRAINT_VIOLATED",
      `It leaves ${count === 1 ? "1 row" : `${count} rows`} whose foreign key has no parent: ${listNames([table])} (${listNames(columns)}) refers to ${listNames([key])}, which is not in ${listNames([parent])}. ` +
        "On SQLite, cascades do not fire in migrations: delete or update the child rows yourself.",
    );
  };
}
