import type { DialectName } from "../query/dialect.ts";

/** What the command must know of a database to stop safely. */
interface Traits {
  /** A statement runs in this process, so no signal handler runs until it ends. */
  readonly blocksEventLoop: boolean;
  /** Lists the functions through which a SELECT may write. */
  readonly writingFunctionsSql?: string;
}

export const DATABASE_TRAITS: Readonly<Record<DialectName, Traits>> = {
  sqlite: { blocksEventLoop: true },
  postgres: {
    blocksEventLoop: false,
    writingFunctionsSql: "select proname::text from pg_catalog.pg_proc where provolatile = 'v'",
  },
  mysql: {
    blocksEventLoop: false,
    writingFunctionsSql: `select routine_name from information_schema.routines where routine_type = 'FUNCTION'
      union select 'nextval' union select 'setval'`,
  },
};
