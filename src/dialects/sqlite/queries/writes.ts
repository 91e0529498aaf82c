import type { ReadRows } from "../../../query/dialect.ts";
import {
  PLAIN_TABLE,
  type TableBehavior,
  type WriteDialect,
  type WriteKind,
} from "../../../query/write-dialect.ts";
import { significantTokens } from "../../../sql/lexer.ts";
import { quoteWith } from "../../../sql/notation.ts";
import { SQLITE_SYNTAX } from "../statement-shape.ts";

const KINDS: readonly WriteKind[] = ["insert", "update"];
const ROWID_NAMES = ["rowid", "_rowid_", "oid"];

/** A bare name means the temporary table first, then the databases in their order. */
const PLACE = `select l.schema, l.type, l.wr from pragma_table_list l join pragma_database_list d on d.name = l.schema
  where l.name = ? and l.schema = coalesce(?, l.schema) collate nocase order by d.name <> 'temp', d.seq limit 1`;

function wordsOf(sql: string): string[] {
  return Array.from(significantTokens(sql, SQLITE_SYNTAX), ({ text }) => text);
}

async function partialUniqueKeys(
  read: ReadRows,
  schema: string,
  table: string,
): Promise<TableBehavior["partialUniqueKeys"]> {
  const text = `select s.sql, (select json_group_array(name) from pragma_index_info(l.name, ?))
    from pragma_index_list(?, ?) l join ${quoteWith('"', schema)}.sqlite_schema s on s.name = l.name
    where l."unique" and l.partial`;
  const rows = (await read({ text, values: [schema, table, schema] })) as [string, string][];
  return rows.flatMap(([sql, names]) => {
    const columns: (string | null)[] = JSON.parse(names);
    const tokens = [...significantTokens(sql, SQLITE_SYNTAX)];
    const [keyword, last] = [tokens.find((token) => token.text === "where")!, tokens.at(-1)!];
    const where = sql.slice(keyword.start + keyword.text.length, last.start + last.text.length).trim();
    return columns.includes(null) ? [] : { columns: columns as string[], where };
  });
}

export const sqliteWrites: WriteDialect = {
  isEmbedded: true,

  async describeBehavior(read, { schema: given, name, columns }) {
    const [place] = (await read({ text: PLACE, values: [name, given ?? null] })) as [
      string,
      string,
      number,
    ][];
    const [schema, type, withoutRowid] = place!;
    // A temporary trigger may be on a table of any database.
    const text = `select type, sql from (select * from ${quoteWith('"', schema)}.sqlite_schema union all select * from temp.sqlite_schema)
      where tbl_name = ? collate nocase and type in ('table', 'trigger')`;
    const definitions = (await read({ text, values: [name] })) as [string, string][];
    const wordsOfEach = (kind: string): string[][] =>
      definitions.filter(([each]) => each === kind).map(([, sql]) => wordsOf(sql));
    const events = wordsOfEach("trigger").map((words) =>
      words.find((word) => /^(?:insert|update|delete)$/.test(word)),
    );
    const [isView, isVirtual] = [type === "view", type === "virtual"];
    const triggered = isView
      ? await read({
          text: `select lower(tbl_name) from ${quoteWith('"', schema)}.sqlite_schema where type = 'trigger' and tbl_name <> ?`,
          values: [name],
        })
      : [];
    const named = new Set(
      wordsOfEach("trigger")
        .flat()
        .map((word) => word.replace(/^["`[]|["`\]]$/g, "").toLowerCase()),
    );
    const reachesTriggers = triggered.some(([table]) => named.has(table as string));
    const rowId = ROWID_NAMES.find((each) => !columns.some((column) => column.name.toLowerCase() === each));
    return {
      ...PLAIN_TABLE,
      isView,
      intercepted: KINDS.filter((write) => isView || events.includes(write)),
      returning: isVirtual ? ["insert"] : KINDS,
      trustsReturning: isView && !reachesTriggers ? ["update"] : [],
      uncounted: isView ? [...KINDS, "delete"] : [],
      rowId: isView || isVirtual || withoutRowid || rowId === undefined ? [] : [rowId],
      partialUniqueKeys: isView || isVirtual ? [] : await partialUniqueKeys(read, schema, name),
      hidesCollations: isView || isVirtual || wordsOfEach("table").some((words) => words.includes("collate")),
    };
  },

  // Any column may hold any cell, even text that is not UTF-8.
  roundTrip: () => undefined,
};
