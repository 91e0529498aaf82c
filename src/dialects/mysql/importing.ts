import type { ImportDialect } from "../../import/import-dialect.ts";

/** Errors about a value that come with the general state HY000: no default, a wrong value, no partition, a check. */
const VALUE_ERRORS = new Set([1364, 1366, 1526, 3819]);

export const importing: ImportDialect = {
  ddlCommits: true,
  systemColumns: ["db_row_id", "db_trx_id", "db_roll_ptr", "fts_doc_id"],

  blamesRow(cause) {
    const { sqlState = "", errno = 0 } = (cause ?? {}) as { sqlState?: string; errno?: number };
    // Truncation, bad data, a broken constraint, a view's check option, a trigger's SIGNAL.
    return /^(01|22|23|44|45)/.test(sqlState) || VALUE_ERRORS.has(errno);
  },

  async whyNoRollback({ readRows }, { schema, name }) {
    const text = `select t.engine from information_schema.tables t join information_schema.engines e on e.engine = t.engine
      where t.table_schema = coalesce(?, database()) and t.table_name = ? and e.transactions <> 'YES'`;
    const [row] = await readRows({ text, values: [schema ?? null, name] });
    return (
      row && `its engine, ${row[0]}, has no transactions. Convert it with "alter table … engine = InnoDB"`
    );
  },
};
