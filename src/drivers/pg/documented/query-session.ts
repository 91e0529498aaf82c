import { isPreparable, mayGiveRows } from "../../../dialects/postgres/driving.ts";
import { isServerError } from "../../../dialects/postgres/server-error.ts";
import { type BoundStatement, textOf } from "../../../dialects/postgres/values/parameters.ts";
import { RowShape } from "../cells.ts";
import { isNative, withParsers } from "../internals/native-parsers.ts";
import type { Client, QueryResult } from "../pg-pool.ts";
import { Exchange, type RowTaker } from "../sessions/exchange.ts";
import { PRELUDE } from "../sessions/output-settings.ts";
import { type CursorRequest, SETS_CONFIG, type Sending, Session } from "../sessions/session.ts";
import { uniqueName } from "../sessions/statements.ts";
import { type Backend, cancelBackend, SERVER_START } from "./cancel-backend.ts";
import { withCasts } from "./casts.ts";
import { SqlCursor } from "./sql-cursor.ts";

const keepText = (text: string): string => text;
const NO_PARSERS = { getTypeParser: () => keepText };
/** In the simple protocol, the two times are the same only outside a transaction. */
const STATE = `select pg_catalog.statement_timestamp() <> pg_catalog.now(), pg_catalog.pg_backend_pid(), ${SERVER_START}`;
const MAY_SET_ENCODING = /client_encoding|\bnames\b/i;
/** pg remembers each name that a client has used, so a connection is replaced after this many. */
const MOST_NAMES = 50_000;

/** Whether an error shows that the server ran none of the statement: it came from parsing or binding it, or while idle. */
function precedesRun(error: unknown): boolean {
  if (!isServerError(error)) return false;
  const { code, position, routine, where } = error;
  if (where !== undefined) return /^unnamed portal parameter \$\d/.test(where);
  return (
    position !== undefined ||
    code === "57P05" ||
    routine === "FetchPreparedStatement" ||
    routine === "RevalidateCachedQuery"
  );
}

/** A session on pg's documented API. What that does not show of the session's state is asked for in SQL. */
export class QuerySession extends Session {
  readonly pipelines: boolean;
  readonly carriesBegin = false;
  readonly #config: object;
  #backend: Backend | undefined;
  #names = 0;
  /** The last exchange that must have the connection to itself. */
  #exclusive: Exchange | undefined;

  /** @param config What the client was made from. */
  constructor(client: Client, config: object) {
    super(client);
    this.#config = config;
    this.pipelines = client.pipeline === true && !isNative(client);
  }

  execute(statement: BoundStatement, { taker, prepared }: Sending): Exchange {
    const { text } = statement;
    if (prepared?.isSent === false) this.isWornOut = ++this.#names > MOST_NAMES;
    // Bytes go as text, which is all that pg-native sends.
    const values = statement.values.map((value) => (value === null ? null : textOf(value)));
    const config = { text: withCasts(statement), values, name: prepared?.name, queryMode: "extended" };
    // Inside a transaction, a DEALLOCATE that failed would take the transaction with it.
    const unwanted = this.inTransaction ? [] : this.statements.unwanted.splice(0);
    const mayOverlap = this.pipelines && !this.needsPrelude(text, taker) && !SETS_CONFIG.test(text);
    const work = async (exchange: Exchange): Promise<void> => {
      for (const name of unwanted) {
        const dropped = this.#query(`deallocate ${name}`).catch(() => {});
        if (!this.pipelines) await dropped;
      }
      const ownsTransaction = !mayOverlap && this.needsPrelude(text, taker) && (await this.#fixSettings());
      try {
        await this.#run(exchange, config);
      } finally {
        // COMMIT rolls a failed transaction back.
        if (ownsTransaction) await this.#query("commit");
      }
    };
    return this.#start(work, taker, mayOverlap);
  }

  describe(statement: BoundStatement): Exchange {
    return this.#start(async (exchange) => {
      exchange.givesRows = mayGiveRows(statement.text);
      if (!isPreparable(statement.text)) return;
      const name = uniqueName();
      // In one message, so that a pooler keeps the three on one session.
      const [, found] = await this.#query(`prepare ${name} as ${withCasts(statement)}
        ; select pg_catalog.unnest(parameter_types)::oid from pg_catalog.pg_prepared_statements where name = '${name}'
        ; deallocate ${name}`);
      exchange.parameterTypes = found!.rows.map(([id]) => Number(id));
    });
  }

  simple(text: string): Exchange {
    return this.#start((exchange) => this.#run(exchange, { text }));
  }

  check(): Exchange {
    return this.#start(async () => {
      this.settings.doubt();
      await this.#readState();
    });
  }

  cursor(request: CursorRequest): SqlCursor {
    return new SqlCursor(this, request);
  }

  async requestCancel(timeoutMs: number): Promise<boolean> {
    const backend = this.#backend;
    // A pooler makes up the id that it gives a client, and the backend may by now be serving somebody else.
    const { processID = backend?.[0] } = this.client as { processID?: number };
    if (backend === undefined || String(processID) !== backend[0]) return false;
    return cancelBackend(this.client, this.#config, backend, timeoutMs);
  }

  noteOtherUser(): void {
    this.needsCheck = true;
  }

  #start(work: (exchange: Exchange) => Promise<void>, taker?: RowTaker, mayOverlap = false): Exchange {
    const exchange = new Exchange(taker);
    const overlaps = mayOverlap && this.#exclusive?.isDone !== false;
    const earlier = overlaps ? [] : this.pending.map(({ done }) => done);
    if (!overlaps) this.#exclusive = exchange;
    this.pending.push(exchange);
    void this.#complete(exchange, work, earlier);
    return exchange;
  }

  async #complete(
    exchange: Exchange,
    work: (exchange: Exchange) => Promise<void>,
    earlier: Promise<void>[],
  ): Promise<void> {
    try {
      if (earlier.length > 0) await Promise.all(earlier);
      await work(exchange);
    } catch (error) {
      exchange.failure ??= error;
      if (precedesRun(error)) exchange.mayHaveRun = false;
      // pg reports an error before it knows whether the session, or its transaction, has survived it.
      if (isServerError(error)) await this.#readState().catch((cause) => this.abandon(cause));
      else this.abandon(error);
    }
    if (exchange.isDone) return;
    this.pending.splice(this.pending.indexOf(exchange), 1);
    exchange.finish();
  }

  async #run(exchange: Exchange, config: { text: string }): Promise<void> {
    const { text } = config;
    const setsConfig = SETS_CONFIG.test(text);
    if (setsConfig) this.settings.doubt();
    exchange.mayHaveRun = true;
    const { command, rowCount, fields, rows } = (await this.#query(config)).at(-1)!;
    if (exchange.isDone) return;
    exchange.tag = rowCount === null || Number.isNaN(rowCount) ? (command ?? "") : `${command} ${rowCount}`;
    if (fields.length > 0 || rows.length > 0) exchange.useShape(new RowShape(fields));
    for (const row of rows) exchange.takeRow(row);
    if (command) this.noteCommand(command);
    if ((setsConfig || command === "SET") && MAY_SET_ENCODING.test(text))
      this.noteEncoding((await this.#query("show client_encoding"))[0]!.rows[0]![0]!);
    if (command === "BEGIN" || command === "START") this.noteTransaction(true, false);
    else if (text === "commit" || text === "rollback") this.noteTransaction(false, false);
    // These may leave a transaction open: ROLLBACK TO a savepoint, for one.
    else if (command === "COMMIT" || command === "ROLLBACK" || command === "PREPARE") await this.#readState();
    else this.noteTransaction(this.inTransaction, this.hasFailedTransaction);
  }

  /** Makes the next statement print exact values. Tells whether that took a transaction, which the caller must end. */
  async #fixSettings(): Promise<boolean> {
    const [answer] = await this.#query(PRELUDE);
    const areExact = answer!.rows[0]![0] === "t";
    this.settings.noteAnswer(areExact);
    if (this.inTransaction) return false;
    this.settings.noteTransactionEnd();
    if (!areExact) await this.#query(`begin; ${PRELUDE}`);
    return !areExact;
  }

  async #readState(): Promise<void> {
    try {
      const [isOpen, pid, serverStart] = (await this.#query(STATE))[0]!.rows[0]!;
      if (typeof isOpen !== "string") throw new Error("This pg client does not hand over cells unparsed");
      this.#backend = [pid!, serverStart!];
      this.noteTransaction(isOpen === "t", false);
    } catch (error) {
      if (!isServerError(error) || error.code !== "25P02") throw error;
      this.noteTransaction(true, true);
    }
  }

  /** Gives a result for each statement. */
  async #query(request: string | { text: string }): Promise<QueryResult[]> {
    if (this.loss !== undefined) throw this.loss.cause;
    const config = typeof request === "string" ? { text: request } : request;
    const result = await withParsers(this.client, NO_PARSERS, () =>
      this.client.query({ rowMode: "array", types: NO_PARSERS, ...config }),
    );
    return Array.isArray(result) ? result : [result];
  }
}
