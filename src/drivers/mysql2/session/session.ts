import { BoundedCache } from "../../../base/bounded-cache.ts";
import type { Cell } from "../../../columns/codec.ts";
import { errnoOf, isIncompleteStatement } from "../../../dialects/mysql/errors.ts";
import { nextSemicolon } from "../../../dialects/mysql/script.ts";
import { mayOutdatePrepared } from "../../../dialects/mysql/session-settings.ts";
import { MYSQL_SYNTAX, type StatementKind } from "../../../dialects/mysql/statement-shape.ts";
import { MOST_PARAMETERS, withLiterals } from "../../../dialects/mysql/values/parameters.ts";
import { RowcastError } from "../../../errors.ts";
import { cancelled } from "../../../query/cancellation.ts";
import type { Syntax } from "../../../sql/lexer.ts";
import { type Statement, wrongParameterCount } from "../../../sql/notation.ts";
import { LONGEST_CACHED_SQL } from "../../../sql/render.ts";
import { DocumentedProtocol } from "../documented/protocol.ts";
import { PacketProtocol } from "../internals/protocol.ts";
import type { Mysql2, NativeConnection } from "../native.ts";
import { checkTransactionSurvived, runGuarded } from "./galera.ts";
import { ParameterKinds } from "./parameter-kinds.ts";
import {
  AUTOCOMMIT,
  IN_TRANSACTION,
  NO_BACKSLASH_ESCAPES,
  type PreparedStatement,
  type Protocol,
  type Reply,
  type RowReceiver,
} from "./protocol.ts";
import { Transport } from "./transport.ts";

/** A server's default of 151 connections then stays within its default of 16,382 statements. */
const MOST_CACHED_STATEMENTS = 100;
const FEW_PARAMETERS = 100;
const [UNKNOWN_STATEMENT, TOO_MANY_STATEMENTS, NEEDS_PREPARING] = [1243, 1461, 1615];
export const NOT_PREPARABLE = 1295;

export interface RunSettings {
  readonly kind: StatementKind;
  /** False closes the prepared statement after its run. */
  readonly keep: boolean;
  readonly receiver: RowReceiver | undefined;
  readonly signal: AbortSignal | undefined;
}

interface Kept {
  readonly prepared: PreparedStatement;
  /** MariaDB needs none, as it takes the types anew at each run. */
  readonly kinds: ParameterKinds | undefined;
}

/** One session on a server, with its prepared statements. It lasts as long as mysql2's connection. */
export class Session {
  readonly transport: Transport;
  /** The flags that ended the last answer. */
  status = 0;
  /** Tells the server from others behind the same address. Undefined until `identify`. */
  serverName: string | undefined;
  #protocol: Protocol;
  #hasSuspendedAutocommit = false;
  #isMariadb = false;
  #isGalera = false;
  readonly #statements = new BoundedCache<string, Kept>(MOST_CACHED_STATEMENTS, ({ prepared }) =>
    prepared.close(),
  );

  constructor(mysql: Mysql2, native: NativeConnection) {
    this.transport = new Transport(native);
    this.#protocol = new DocumentedProtocol(mysql, this.transport);
  }

  /** Changes to the faster protocol, if this version of mysql2 passes its check. Comes before any statement. */
  async tryInternals(): Promise<void> {
    this.#protocol = (await PacketProtocol.ifSupported(this.transport)) ?? this.#protocol;
  }

  async identify(): Promise<void> {
    let row: readonly Cell[] = [];
    await this.query("select @@max_allowed_packet, @@version, @@hostname, @@port, @@server_id limit 1", {
      open() {},
      accept(cells) {
        row = cells;
      },
    });
    this.transport.mostBytes = Number(row[0]);
    this.#isMariadb = String(row[1]).includes("MariaDB");
    // Asked for by name, since a server without Galera has no such variable.
    this.#isGalera =
      (await this.query("show variables where variable_name = 'wsrep_on' and value = 'ON'")).rowCount === 1;
    this.serverName = row.slice(1).join();
  }

  /** Runs text without preparing it. */
  async query(text: string, receiver?: RowReceiver): Promise<Reply> {
    const reply = this.#note(await this.#protocol.query(text, receiver));
    if (reply.status === undefined) await this.ping();
    if (this.#hasSuspendedAutocommit && (this.status & IN_TRANSACTION) === 0) {
      this.#hasSuspendedAutocommit = false;
      // A failure here must not make a commit look failed.
      await this.query("set autocommit = 1").catch((error: unknown) => this.transport.destroy(error));
    }
    return reply;
  }

  /** Turns autocommit off until the open transaction ends. */
  async suspendAutocommit(): Promise<void> {
    await this.query("set autocommit = 0");
    this.#hasSuspendedAutocommit = true;
  }

  /** Also refreshes `status`, which an error does not carry. */
  async ping(): Promise<void> {
    this.#note(await this.#protocol.ping());
  }

  /**
   * Sends a script one statement at a time, so the connection need not allow several in one request.
   * The server's own parser tells which semicolons lie inside the body of a trigger or a procedure.
   */
  async script(text: string, signal: AbortSignal | undefined): Promise<void> {
    this.#statements.clear();
    for (let start = 0, from = 0; from < text.length; ) {
      if (signal?.aborted) throw cancelled(signal);
      const { end, isEmpty } = nextSemicolon(text, from, this.#syntax());
      const isSkipped = isEmpty && start === from;
      from = end + 1;
      try {
        if (!isSkipped) await this.query(text.slice(start, end));
        start = from;
      } catch (error) {
        if (from >= text.length || !isIncompleteStatement(error)) throw error;
      }
    }
  }

  /** Runs one statement, and refuses several. */
  async run(statement: Statement, settings: RunSettings): Promise<Reply> {
    const { text, values } = statement;
    const { kind, receiver } = settings;
    if (kind === "other" || kind === "savepoint") {
      if (mayOutdatePrepared(text)) this.#statements.clear();
      if (values.length === 0 && !text.includes(";")) return this.query(text, receiver);
    }
    if (values.length > MOST_PARAMETERS)
      return this.#prepareAndRun(withLiterals(statement, this.#syntax()), { ...settings, keep: false });
    const kept = settings.keep ? this.#statements.get(text) : undefined;
    if (kept?.kinds?.admit(values) === false) this.#statements.delete(text);
    else if (kept !== undefined) {
      try {
        return await this.#execute(kept.prepared, statement, settings);
      } catch (error) {
        // Both come before the statement starts. A user's pool may have reset the connection.
        if (errnoOf(error) !== UNKNOWN_STATEMENT && errnoOf(error) !== NEEDS_PREPARING) throw error;
        this.#statements.delete(text);
      }
    }
    return this.#prepareAndRun(statement, settings);
  }

  /** The columns that a statement would give. */
  async fieldsOf({ text, values }: Statement): Promise<PreparedStatement["fields"]> {
    // On the documented path, preparing a text again would close its kept statement.
    this.#statements.delete(text);
    const prepared = await this.#prepare(text);
    prepared.close();
    if (values.length === prepared.parameterCount) return prepared.fields;
    throw wrongParameterCount(prepared.parameterCount, values.length);
  }

  #syntax(): Syntax {
    return { ...MYSQL_SYNTAX, backslashEscapes: (this.status & NO_BACKSLASH_ESCAPES) === 0 };
  }

  async #prepareAndRun(statement: Statement, settings: RunSettings): Promise<Reply> {
    const { text, values } = statement;
    const { kind, receiver, signal } = settings;
    let prepared: PreparedStatement;
    try {
      prepared = await this.#prepare(text);
    } catch (error) {
      // The server says this only of text that it has read as one statement.
      if (errnoOf(error) === NOT_PREPARABLE && values.length === 0) return this.query(text, receiver);
      if (errnoOf(error) !== TOO_MANY_STATEMENTS) throw error;
      this.#statements.clear();
      prepared = await this.#prepare(text);
    }
    const isKept = settings.keep && kind !== "other" && kind !== "call" && text.length <= LONGEST_CACHED_SQL;
    if (isKept) {
      const isBulk = (kind === "write" || kind === "merge") && values.length > FEW_PARAMETERS;
      const kinds = this.#isMariadb ? undefined : new ParameterKinds(values.length, isBulk);
      kinds?.admit(values);
      this.#statements.set(text, { prepared, kinds });
    }
    try {
      if (signal?.aborted) throw cancelled(signal);
      return await this.#execute(prepared, statement, settings);
    } finally {
      if (!isKept) prepared.close();
    }
  }

  #isInGaleraTransaction(): boolean {
    return this.#isGalera && (this.status & IN_TRANSACTION) !== 0;
  }

  async #prepare(text: string): Promise<PreparedStatement> {
    const prepared = await this.#protocol.prepare(text);
    try {
      if (this.#isInGaleraTransaction()) await checkTransactionSurvived(this, text);
      return prepared;
    } catch (error) {
      prepared.close();
      throw error;
    }
  }

  async #execute(
    prepared: PreparedStatement,
    { text, values }: Statement,
    { kind, receiver }: RunSettings,
  ): Promise<Reply> {
    if (values.length !== prepared.parameterCount)
      throw wrongParameterCount(prepared.parameterCount, values.length);
    if (this.#protocol.preparesUnseen && this.#isInGaleraTransaction())
      return runGuarded(this, text, kind, async () => this.#note(await prepared.execute(values, receiver)));
    const reply = this.#note(await prepared.execute(values, receiver));
    // Without autocommit, even a read starts a transaction.
    if (
      reply.status === undefined &&
      (kind === "other" || (this.status & (AUTOCOMMIT | IN_TRANSACTION)) === 0)
    )
      await this.ping();
    return reply;
  }

  #note(reply: Reply): Reply {
    this.status = reply.status ?? this.status;
    if (!reply.askedForFile) return reply;
    throw new RowcastError(
      "UNSUPPORTED",
      "LOAD DATA LOCAL is off, so no file was sent. Read the file with streamRows(), and pass that to insertMany().",
    );
  }
}
