import type { ImportDialect } from "../../import/import-dialect.ts";

export const importing: ImportDialect = {
  // Bad data, a broken constraint, a trigger's RAISE, a view's check option, a value too large to index.
  blamesRow: (cause) => /^(22|23|P0001|44|54000)/.test(String((cause as { code?: unknown })?.code)),

  async reservedColumns({ readRows }, table) {
    const text = `select attname::text from pg_catalog.pg_attribute
      where attrelid = $1::text::regclass and attidentity = 'a' and not attisdropped`;
    return (await readRows({ text, values: [table.sql] })).map(([name]) => String(name));
  },

  // A sequence takes no notice of given keys, so the application's next insert would clash with one.
  async advanceNumbering({ readRows, engine }, table) {
    for (const { name } of table.columns.filter(({ autoIncrement }) => autoIncrement)) {
      const text = `select pg_catalog.setval(s.seqrelid, m.highest)
        from pg_catalog.pg_sequence s, (select max(${engine.dialect.quote(name)})::bigint as highest from ${table.sql}) m
        where s.seqrelid = pg_catalog.pg_get_serial_sequence($1, $2)::regclass and s.seqincrement > 0
          and m.highest between s.seqstart and s.seqmax
          and case when pg_catalog.has_sequence_privilege(s.seqrelid, 'update')
            and pg_catalog.has_sequence_privilege(s.seqrelid, 'select, usage')
            then m.highest > coalesce(pg_catalog.pg_sequence_last_value(s.seqrelid), 0) end`;
      await readRows({ text, values: [table.sql, name] });
    }
  },
};
