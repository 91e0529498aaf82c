import { openingOf } from "../../dialects/sqlite/statement-shape.ts";
import type {
  BeginOptions,
  Connection,
  Cursor,
  Damage,
  Description,
  Driver,
  MaybePromise,
  Outcome,
  RowSink,
} from "../../query/driver.ts";
import { andThen } from "../../query/driver.ts";
import { CellSink } from "../../query/sinks.ts";
import type { Verify } from "../../query/transactions/verified-write.ts";
import type { Statement } from "../../sql/notation.ts";
import type { OpenedHandle } from "./opening.ts";

/** Statements that change no setting and no schema, and that a second connection cannot hinder. */
const ORDINARY =
  /^\s*(?:select|insert|update|delete|with|replace|values|savepoint|release|rollback|begin|commit|end)\b/i;

/** What a new connection has, of the settings that bear on a read. Those that take no lock to ask for come first. */
const USUAL_SETTINGS = Object.entries({
  "main.locking_mode": "normal",
  writable_schema: 0,
  trusted_schema: 1,
  reverse_unordered_selects: 0,
  automatic_index: 1,
  full_column_names: 0,
  short_column_names: 1,
  "main.journal_mode": "wal",
});

/** `case_sensitive_like` cannot be read, only tried. Reading the file keeps others from taking it out of WAL mode. */
const HAS_NOTHING_OF_ITS_OWN: Statement = {
  text: `select 'a' like 'A' and not exists (select 1 from temp.sqlite_schema)
    and not exists (select 1 from pragma_database_list where seq > 1), (select 1 from main.sqlite_schema)`,
  values: [],
};

/** Runs an action that fails at a lock, where it would otherwise block the event loop. */
function withoutWaiting<T>(handle: OpenedHandle, action: () => T): T {
  const timeoutMs = handle.pragma("busy_timeout");
  handle.pragma("busy_timeout = 0");
  try {
    return action();
  } finally {
    handle.pragma(`busy_timeout = ${timeoutMs}`);
  }
}

/** Whether a new connection would read what this one does, and without waiting for its writes. */
function isLikeNew(handle: OpenedHandle, connection: Connection): boolean {
  if (!USUAL_SETTINGS.every(([name, usual]) => String(handle.pragma(name)) === String(usual))) return false;
  const sink = new CellSink();
  // With no time to wait for a lock, it ends at once.
  void connection.run(HAS_NOTHING_OF_ITS_OWN, sink);
  return sink.rows[0]?.[0] === 1;
}

interface Observer {
  /** Comes before a statement that may change the schema or a setting, or need the file to itself. */
  beforeChange(): void;
  onRelease(): void;
}

/** Passes every call on to a connection, and tells an observer of some. */
class ObservedConnection implements Connection {
  readonly #inner: Connection;
  readonly #observer: Observer;

  constructor(inner: Connection, observer: Observer) {
    this.#inner = inner;
    this.#observer = observer;
  }

  run(statement: Statement, sink?: RowSink, signal?: AbortSignal): MaybePromise<Outcome> {
    this.#inspect(statement);
    return this.#inner.run(statement, sink, signal);
  }

  runReturning(
    statement: Statement,
    sink: RowSink,
    verify: Verify,
    signal?: AbortSignal,
  ): Outcome | undefined {
    return this.#inner.runReturning?.(statement, sink, verify, signal);
  }

  cursor(statement: Statement, signal?: AbortSignal): MaybePromise<Cursor> {
    this.#inspect(statement);
    return this.#inner.cursor(statement, signal);
  }

  describe(statement: Statement, signal?: AbortSignal): MaybePromise<Description> {
    return this.#inner.describe(statement, signal);
  }

  script(text: string, signal?: AbortSignal): MaybePromise<void> {
    this.#observer.beforeChange();
    return this.#inner.script(text, signal);
  }

  begin(options: BeginOptions, signal?: AbortSignal): MaybePromise<void> {
    return this.#inner.begin(options, signal);
  }

  commit(signal?: AbortSignal): MaybePromise<void> {
    return this.#inner.commit(signal);
  }

  rollback(): MaybePromise<void> {
    return this.#inner.rollback();
  }

  damageOf(error: unknown): Damage {
    return this.#inner.damageOf(error);
  }

  release(): void {
    this.#observer.onRelease();
    this.#inner.release();
  }

  #inspect({ text }: Statement): void {
    if (!ORDINARY.test(text) && !ORDINARY.test(openingOf(text))) this.#observer.beforeChange();
  }
}

/** A second, read-only connection to a file in WAL mode, which is open only while it may be used. */
class SpareReader implements Driver {
  readonly dialect: Driver["dialect"];
  readonly capacity = 1;
  readonly resource: object = this;
  /** The first connection is known to read as a new one does. */
  isAllowed = false;
  readonly #openHandle: () => OpenedHandle;
  #driver: Driver | undefined;
  #isInUse = false;

  constructor(dialect: Driver["dialect"], openHandle: () => OpenedHandle) {
    this.dialect = dialect;
    this.#openHandle = openHandle;
  }

  /** It opens the connection here, where a failure only makes the read wait for the first one. */
  canServe(): boolean {
    if (!this.isAllowed) return false;
    try {
      this.#driver ??= this.#open();
      return true;
    } catch {
      return false;
    }
  }

  acquire(): MaybePromise<Connection> {
    this.#driver ??= this.#open();
    this.#isInUse = true;
    const onRelease = (): void => {
      this.#isInUse = false;
      if (!this.isAllowed) this.close();
    };
    return andThen(
      this.#driver.acquire(),
      (connection) => new ObservedConnection(connection, { beforeChange() {}, onRelease }),
    );
  }

  /** A read that is under way ends first. */
  close(): void {
    this.isAllowed = false;
    if (this.#isInUse) return;
    void this.#driver?.close();
    this.#driver = undefined;
  }

  #open(): Driver {
    const handle = this.#openHandle();
    try {
      const driver = handle.driver();
      withoutWaiting(handle, () =>
        handle.exec("pragma query_only = on; select 1 from sqlite_schema limit 1"),
      );
      return driver;
    } catch (error) {
      handle.close();
      throw error;
    }
  }
}

/**
 * Adds a spare reader to the driver of a file that nothing else has the handle of, so that every statement
 * passes through here. One that is not ordinary closes the reader. The first connection is then examined
 * when it is next given back, and never inside a caller's transaction, whose snapshot that would start.
 */
export async function withSpareReader(
  driver: Driver,
  handle: OpenedHandle,
  openAgain: () => OpenedHandle,
): Promise<Driver> {
  const spareReader = new SpareReader(driver.dialect, openAgain);
  const inner = await driver.acquire();
  let mayHaveChanged = true;
  const connection = new ObservedConnection(inner, {
    beforeChange() {
      mayHaveChanged = true;
      spareReader.close();
    },
    onRelease() {
      if (!mayHaveChanged) return;
      try {
        if (handle.inTransaction()) return;
        spareReader.isAllowed = withoutWaiting(handle, () => isLikeNew(handle, inner));
        mayHaveChanged = false;
      } catch {
        // Most likely a lock. Reads wait their turn until the next release can tell.
      }
    },
  });
  connection.release();
  return {
    ...driver,
    spareReader,
    acquire: () => connection,
    close() {
      // The last to close folds the log into the file, which a read-only connection must not be left to do.
      spareReader.close();
      return driver.close();
    },
  };
}
