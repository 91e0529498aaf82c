import { isRowStatement } from "../../../dialects/postgres/driving.ts";
import type { BoundStatement } from "../../../dialects/postgres/values/parameters.ts";
import type { RowcastError } from "../../../errors.ts";
import type { Cursor } from "../../../query/driver.ts";
import { containParserErrors, hangUp } from "../internals/containment.ts";
import type { WireClient } from "../internals/wire.ts";
import type { Client } from "../pg-pool.ts";
import type { Exchange, RowTaker } from "./exchange.ts";
import { OutputSettings } from "./output-settings.ts";
import { noteSchemaChange, type Prepared, StatementCache } from "./statements.ts";

/** The tags of commands that change neither the schema nor a setting. */
const HARMLESS_TAG =
  /^(?:SELECT|INSERT|UPDATE|DELETE|MERGE|BEGIN|START|COMMIT|SAVEPOINT|RELEASE|SHOW|DECLARE|FETCH|CLOSE|LOCK|NOTIFY)\b/;
const OTHER_QUERY = /^\s*(?:table|fetch|execute)\b/i;
export const SETS_CONFIG = /set_config/i;

export interface Sending {
  readonly taker?: RowTaker | undefined;
  /** Without one, the statement is unnamed. */
  readonly prepared?: Prepared | undefined;
  /** A BEGIN to send ahead of it, on a session that `carriesBegin`. */
  readonly begin?: string | undefined;
}

export interface CursorRequest {
  readonly statement: BoundStatement;
  readonly signal: AbortSignal | undefined;
  toError(failure: unknown): RowcastError;
}

export interface SessionCursor extends Cursor {
  /** Waits for the server's first answer. Gives the exchange that asked for it. */
  open(): Promise<Exchange>;
}

/**
 * One pg client and what we know of its session, for as long as it lives. A subclass carries the
 * statements. Exchanges may overlap, and the server takes them in the order of their start.
 */
export abstract class Session<OwnExchange extends Exchange = Exchange> {
  readonly client: Client;
  readonly statements = new StatementCache();
  /** Set once the connection cannot be used again. */
  loss: { readonly cause: unknown } | undefined;
  /** When we last gave it back to its pool; undefined before then. */
  idleSince: number | undefined;
  inTransaction = false;
  hasFailedTransaction = false;
  /** It must be checked before its next use. */
  needsCheck = true;
  /** It still works, but should not be kept. */
  isWornOut = false;
  /** It sends an exchange without waiting for the one before. */
  abstract readonly pipelines: boolean;
  /** It can send BEGIN with a statement, such that the statement is skipped if BEGIN fails. */
  abstract readonly carriesBegin: boolean;
  protected readonly settings = new OutputSettings();
  /** The exchanges that have not ended, oldest first. */
  protected readonly pending: OwnExchange[] = [];
  #changedSchema = false;

  constructor(client: Client) {
    this.client = client;
    client.on("error", (error) => this.abandon(error));
    // A user's pool may have made the client before we were given the pool.
    containParserErrors(client as WireClient);
  }

  /** Runs one statement in the extended protocol, which refuses several. */
  abstract execute(statement: BoundStatement, sending: Sending): Exchange;
  /** Asks for a statement's parameter types, and whether it gives rows, without running it. */
  abstract describe(statement: BoundStatement): Exchange;
  /** Runs text without parameters in the simple protocol, and drops its rows. */
  abstract simple(text: string): Exchange;
  /** Shows that the server answers, and whether a transaction is open. */
  abstract check(): Exchange;
  abstract cursor(request: CursorRequest): SessionCursor;
  /** Asks the server, on another connection, to stop what runs on this one. Tells whether it took the request. */
  abstract requestCancel(timeoutMs: number): Promise<boolean>;
  /** Called when the pool's owner has had the client since we did. */
  abstract noteOtherUser(): void;

  /** Sends the exchanges that `start` starts in as few packets as it can. */
  together<T>(start: () => T): T {
    return start();
  }

  get isBusy(): boolean {
    return this.pending.length > 0;
  }

  /** Gives the connection up, and fails what was running on it. */
  abandon(cause: unknown): void {
    if (this.loss === undefined) {
      this.loss = { cause };
      hangUp(this.client);
    }
    for (const exchange of this.pending.splice(0)) {
      exchange.failure ??= this.loss.cause;
      exchange.finish();
    }
  }

  /** Whether the output settings must be fixed first. VACUUM and its like refuse to follow another statement. */
  protected needsPrelude(text: string, taker: RowTaker | undefined): boolean {
    return taker !== undefined && !this.settings.areExact && (isRowStatement(text) || OTHER_QUERY.test(text));
  }

  /** pg reads and writes UTF-8 whatever the session says. SQL_ASCII passes it through. */
  protected noteEncoding(encoding: string): void {
    if (!/^(?:UTF8|UNICODE|SQL_ASCII)$/.test(encoding))
      this.abandon(new Error(`client_encoding was set to ${encoding}, and must stay UTF8`));
  }

  protected noteCommand(tag: string): void {
    if (HARMLESS_TAG.test(tag)) return;
    if (tag === "ROLLBACK") this.statements.noteLocksReleased();
    else {
      this.settings.doubt();
      // An application may SET a variable in each transaction, and the server replans for a new search path.
      if (tag === "SET") return;
      this.#changedSchema = true;
    }
    if (this.#changedSchema) noteSchemaChange();
  }

  protected noteTransaction(isOpen: boolean, hasFailed: boolean): void {
    this.inTransaction = isOpen;
    this.hasFailedTransaction = hasFailed;
    if (isOpen) return;
    this.settings.noteTransactionEnd();
    this.statements.noteLocksReleased();
    // Only now do other connections see the change.
    if (this.#changedSchema) noteSchemaChange();
    this.#changedSchema = false;
  }
}
