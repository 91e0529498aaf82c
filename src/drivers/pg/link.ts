import { POSTGRES_SYNTAX } from "../../dialects/postgres/syntax.ts";
import type { BoundStatement } from "../../dialects/postgres/values/parameters.ts";
import { effectOf } from "../../sql/effect.ts";
import { containParserErrors } from "./containment.ts";
import { Exchange, type ExchangeOwner, type RowTaker } from "./exchange.ts";
import { OutputSettings } from "./output-settings.ts";
import type { Client, Wire } from "./pg-pool.ts";
import { tapRows } from "./row-tap.ts";
import { noteSchemaChange, type Prepared, StatementCache } from "./statements.ts";

/** The tags of commands that change neither the schema nor a setting. */
const HARMLESS_TAG =
  /^(?:SELECT|INSERT|UPDATE|DELETE|MERGE|BEGIN|START|COMMIT|SAVEPOINT|RELEASE|SHOW|FETCH|LOCK|NOTIFY)\b/;
const OTHER_QUERY = /^\s*(?:table|fetch|execute)\b/i;
const SETS_CONFIG = /set_config/i;

export interface Sending {
  readonly taker?: RowTaker | undefined;
  /** Without one, the statement is unnamed. */
  readonly prepared?: Prepared | undefined;
  /** Leaves the portal open after this many rows. */
  readonly rows?: number;
}

/** One pg client and what we know of its session, for as long as it lives. */
export class Link implements ExchangeOwner {
  readonly client: Client;
  readonly statements = new StatementCache();
  /** Set once the connection cannot be used again. */
  loss: { readonly cause: unknown } | undefined;
  /** When we last gave it back to its pool; undefined before then. */
  idleSince: number | undefined;
  inTransaction = false;
  hasFailedTransaction = false;
  readonly #settings = new OutputSettings();
  #changedSchema = false;
  /** Handed to pg, which may first be finishing a query of the pool's owner. */
  #queued: Exchange | undefined;
  #active: Exchange | undefined;

  constructor(client: Client) {
    this.client = client;
    const wire = client.connection;
    client.on("error", (error) => this.abandon(error));
    // A user's pool may have made the client before we were given the pool.
    containParserErrors(wire);
    // Ahead of pg's listener, which submits the next query.
    wire.prependListener("readyForQuery", ({ status }) => this.#noteReady(status));
    wire.on("commandComplete", ({ text }) => this.#noteCommand(text));
    wire.on("parameterStatus", ({ parameterName, parameterValue }) => {
      this.#settings.doubt();
      // pg reads and writes UTF-8 whatever the session says. SQL_ASCII passes it through.
      if (parameterName === "client_encoding" && !/^(?:UTF8|UNICODE|SQL_ASCII)$/.test(parameterValue))
        this.abandon(new Error(`client_encoding was set to ${parameterValue}, and must stay UTF8`));
    });
    wire.on("parameterDescription", ({ dataTypeIDs }) => {
      // Older versions of pg read an id as signed.
      if (this.#active) this.#active.parameterTypes = dataTypeIDs.map((id: number) => id >>> 0);
    });
    wire.on("bindComplete", () => {
      if (this.#active?.inPrelude === false) this.#active.isBound = true;
    });
    tapRows(wire, (bytes, start) => this.#active?.offerRow(bytes, start) === true);
  }

  /** Runs one statement in the extended protocol, which refuses several. */
  execute({ text, types, values }: BoundStatement, { taker, prepared, rows }: Sending): Exchange {
    return this.#start((wire, exchange) => {
      const name = prepared?.name;
      const shape = prepared?.shape;
      // VACUUM and its like refuse to follow another statement.
      if (
        taker !== undefined &&
        !this.#settings.areExact &&
        (isRowStatement(text) || OTHER_QUERY.test(text))
      ) {
        exchange.inPrelude = true;
        this.#settings.writePrelude(wire);
      }
      if (SETS_CONFIG.test(text)) this.#settings.doubt();
      if (shape === undefined) wire.parse({ name, text, types });
      wire.bind({ statement: name, values });
      if (shape === undefined) wire.describe({ type: "P" });
      else exchange.useShape(shape);
      wire.execute(rows === undefined ? undefined : { rows });
      exchange.isOpenEnded = rows !== undefined;
      if (exchange.isOpenEnded) wire.flush();
      else wire.sync();
    }, taker);
  }

  /** Asks for a statement's columns and parameter types, without running it. */
  describe({ text, types }: BoundStatement): Exchange {
    return this.#start((wire) => {
      wire.parse({ text, types });
      wire.describe({ type: "S" });
      wire.sync();
    });
  }

  /** Runs text without parameters in the simple protocol, and drops its rows. */
  simple(text: string): Exchange {
    return this.#start((wire, exchange) => {
      exchange.isSimple = true;
      if (SETS_CONFIG.test(text)) this.#settings.doubt();
      wire.query(text);
    });
  }

  noteSubmitted(exchange: Exchange): void {
    this.#active = exchange;
  }

  noteSettings(areExact: boolean): void {
    this.#settings.noteAnswer(areExact);
  }

  /** Gives the connection up, and fails what was running on it. */
  abandon(cause: unknown): void {
    if (this.loss === undefined) this.client.connection.stream.destroy();
    this.loss ??= { cause };
    const exchange = this.#queued;
    this.#queued = this.#active = undefined;
    if (exchange === undefined) return;
    exchange.failure ??= this.loss.cause;
    exchange.finish();
  }

  #start(write: (wire: Wire, exchange: Exchange) => void, taker?: RowTaker): Exchange {
    const exchange = new Exchange(
      this,
      (wire, self) => {
        this.statements.closeUnwanted(wire);
        write(wire, self);
      },
      taker,
    );
    this.#queued = exchange;
    if (this.loss === undefined) this.client.query(exchange);
    else this.abandon(this.loss.cause);
    return exchange;
  }

  #noteCommand(tag: string): void {
    if (HARMLESS_TAG.test(tag)) return;
    if (tag === "ROLLBACK") this.statements.noteLocksReleased();
    else {
      this.#settings.doubt();
      // An application may SET a variable in each transaction, and the server replans for a new search path.
      if (tag === "SET") return;
      this.#changedSchema = true;
    }
    if (this.#changedSchema) noteSchemaChange();
  }

  #noteReady(status: string): void {
    const exchange = this.#active;
    // The pool's owner ran something that we did not see.
    if (exchange === undefined) this.#settings.doubt();
    this.inTransaction = status !== "I";
    this.hasFailedTransaction = status === "E";
    if (!this.inTransaction) {
      this.#settings.noteTransactionEnd();
      this.statements.noteLocksReleased();
      // Only now do other connections see the change.
      if (this.#changedSchema) noteSchemaChange();
      this.#changedSchema = false;
    }
    if (exchange === undefined) return;
    this.#queued = this.#active = undefined;
    exchange.finish();
  }
}

export function isRowStatement(text: string): boolean {
  return effectOf(text, POSTGRES_SYNTAX) === "rows";
}
