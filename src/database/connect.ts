import {
  aBoolean,
  aFunction,
  aListOf,
  anObject,
  aString,
  aWholeNumber,
  checkOptions,
  either,
  LONGEST_TIMER_MS,
  type OptionRules,
} from "../base/options.ts";
import { openDriver } from "../drivers/registry.ts";
import { RowcastError } from "../errors.ts";
import type { Driver } from "../query/driver.ts";
import { Engine, type QueryEvent } from "../query/engine.ts";
import { Session } from "../query/session.ts";
import { Database } from "./database.ts";

/** The options of `connect`. Those for another kind of database are ignored, so that only the URL has to change. */
export interface ConnectOptions {
  /** Called after each statement, but not for transaction control or reads of the catalog. */
  readonly onQuery?: (event: QueryEvent) => void;
  /** The most connections to each server. By default 10. */
  readonly poolSize?: number;
  /** URLs or pools of read replicas. */
  readonly replicas?: readonly (string | object)[];
  /** Milliseconds to wait for a connection while none comes free. By default 10,000. */
  readonly acquireTimeout?: number;
  /** Milliseconds after which any call to a server is cancelled. By default there is no limit. */
  readonly statementTimeout?: number;
  /** False keeps `db` out of transactions, so that only a callback's `tx` is inside one. */
  readonly joinTransactions?: boolean;
  /** False keeps no prepared statements on the server, as PgBouncer's transaction mode may need. */
  readonly prepare?: boolean;
  /** For tests: checks each distinct statement before it first runs, and rejects a wrong one with `QUERY_MISMATCH`. */
  readonly checkQueries?: boolean;
  /** SQLite: milliseconds to wait for another connection's lock. By default 5,000. */
  readonly busyTimeout?: number;
  /** SQLite: false refuses a file that does not exist, instead of creating it. */
  readonly create?: boolean;
}

const DEFAULT_ACQUIRE_TIMEOUT_MS = 10_000;

const CONNECT_OPTIONS: OptionRules = {
  onQuery: aFunction,
  poolSize: aWholeNumber(1),
  // Checked below, where a misplaced URL and its password are not quoted back.
  replicas: { expected: "an array", accepts: () => true },
  acquireTimeout: aWholeNumber(1, LONGEST_TIMER_MS),
  statementTimeout: aWholeNumber(1, LONGEST_TIMER_MS),
  joinTransactions: aBoolean,
  prepare: aBoolean,
  checkQueries: aBoolean,
  busyTimeout: aWholeNumber(0, LONGEST_TIMER_MS),
  create: aBoolean,
};

/**
 * Opens a database, and checks that it can be reached.
 *
 * @param source ":memory:", "sqlite:app.db", "postgres://…", "mysql://…", or your own better-sqlite3 or node:sqlite handle, pg pool, mysql2 pool or driver.
 */
export async function connect(source: string | object, options?: ConnectOptions): Promise<Database> {
  checkOptions("connect()", options, CONNECT_OPTIONS);
  const { replicas = [], acquireTimeout = DEFAULT_ACQUIRE_TIMEOUT_MS } = options ?? {};
  if (!aListOf(either(aString, anObject)).accepts(replicas)) {
    throw new RowcastError(
      "INVALID_OPTION",
      'The option "replicas" of connect() must be an array of URLs or pools.',
    );
  }
  const settings = { ...options, acquireTimeout };
  const drivers: Driver[] = [];
  try {
    for (const each of [source, ...replicas])
      drivers.push(await openDriver(each, drivers.length === 0 ? settings : { ...settings, create: false }));
    const [primary, ...others] = drivers as [Driver, ...Driver[]];
    if (others.some(({ dialect }) => dialect.name !== primary.dialect.name)) {
      throw new RowcastError(
        "INVALID_OPTION",
        `Every replica must be a ${primary.dialect.name} database, as the primary is.`,
      );
    }
    const engine = new Engine(primary, others, settings);
    if (options?.checkQueries)
      engine.checker = await (await import("../check/query-checker.ts")).createQueryChecker();
    // A replica that is down is no reason to fail: its reads go to the primary.
    engine.primary.give(await engine.primary.take());
    return new Database(new Session(engine));
  } catch (error) {
    for (const driver of drivers) void Promise.resolve(driver.close()).catch(() => {});
    throw error;
  }
}
