import { BoundedCache } from "../../base/bounded-cache.ts";
import type { Cell } from "../../columns/codec.ts";
import { errnoOf, lostToAnotherNode } from "../../dialects/mysql/errors.ts";
import { MYSQL_SYNTAX, type StatementKind } from "../../dialects/mysql/statement-shape.ts";
import {
  MOST_PARAMETERS,
  withLiterals,
  wrongParameterCount,
} from "../../dialects/mysql/values/parameters.ts";
import { RowcastError } from "../../errors.ts";
import { cancelled } from "../../query/cancellation.ts";
import type { Statement } from "../../sql/notation.ts";
import { LONGEST_CACHED_SQL } from "../../sql/render.ts";
import { Channel, HEADER_BYTES } from "./internals/channel.ts";
import {
  IN_TRANSACTION,
  NO_BACKSLASH_ESCAPES,
  PrepareReply,
  ResultReply,
  type RowReceiver,
} from "./internals/replies.ts";
import {
  closeRequest,
  executeRequest,
  pingRequest,
  prepareRequest,
  queryRequest,
} from "./internals/requests.ts";
import type { NativeConnection } from "./native.ts";
import { ParameterKinds } from "./parameter-kinds.ts";

/** A server's default of 151 connections then stays within its default of 16,382 statements. */
const MOST_CACHED_STATEMENTS = 100;
const FEW_PARAMETERS = 100;
const [UNKNOWN_STATEMENT, NOT_PREPARABLE, TOO_MANY_STATEMENTS, NEEDS_PREPARING] = [1243, 1295, 1461, 1615];

export interface RunSettings {
  readonly kind: StatementKind;
  /** False closes the prepared statement after its run. */
  readonly keep: boolean;
  readonly receiver: RowReceiver | undefined;
  readonly signal: AbortSignal | undefined;
}

interface Kept {
  readonly prepared: PrepareReply;
  /** MariaDB needs none, as it takes the types anew at each run. */
  readonly kinds: ParameterKinds | undefined;
}

/** One session on a server, with its prepared statements. It lasts as long as mysql2's connection. */
export class Link {
  readonly channel: Channel;
  /** The flags that ended the last answer. */
  status = 0;
  /** Tells the server from others behind the same address. Undefined until `identify`. */
  serverName: string | undefined;
  #mostBytes = Infinity;
  #isMariadb = false;
  #isGalera = false;
  readonly #statements: BoundedCache<string, Kept>;

  constructor(native: NativeConnection) {
    this.channel = new Channel(native);
    this.#statements = new BoundedCache(MOST_CACHED_STATEMENTS, ({ prepared }) =>
      this.channel.post(closeRequest(prepared.id)),
    );
  }

  async identify(): Promise<void> {
    let row: readonly Cell[] = [];
    await this.query("select @@max_allowed_packet, @@version, @@hostname, @@port, @@server_id limit 1", {
      open() {},
      accept(cells) {
        row = cells;
      },
    });
    this.#mostBytes = Number(row[0]);
    this.#isMariadb = String(row[1]).includes("MariaDB");
    // Asked for by name, since a server without Galera has no such variable.
    this.#isGalera =
      (await this.query("show variables where variable_name = 'wsrep_on' and value = 'ON'")).rowCount === 1;
    this.serverName = row.slice(1).join();
  }

  /** Runs text without preparing it. */
  query(text: string, receiver?: RowReceiver): Promise<ResultReply> {
    return this.#results(queryRequest(text, this.channel.hasAttributes), false, receiver);
  }

  /** Also refreshes `status`, which an error does not carry. */
  ping(): Promise<ResultReply> {
    return this.#results(pingRequest(), false, undefined);
  }

  /** Runs one statement, and refuses several. */
  async run(statement: Statement, settings: RunSettings): Promise<ResultReply> {
    const { text, values } = statement;
    const { kind, receiver } = settings;
    if (kind === "other" || kind === "savepoint") {
      // A prepared statement keeps the database and the `sql_mode` that it was prepared in.
      if (/\b(?:use|set)\b/i.test(text)) this.forgetStatements();
      if (values.length === 0 && !text.includes(";")) return this.query(text, receiver);
    }
    if (values.length > MOST_PARAMETERS) {
      const syntax = { ...MYSQL_SYNTAX, backslashEscapes: (this.status & NO_BACKSLASH_ESCAPES) === 0 };
      return this.#prepareAndRun(withLiterals(statement, syntax), { ...settings, keep: false });
    }
    const kept = settings.keep ? this.#statements.get(text) : undefined;
    if (kept?.kinds?.admit(values) === false) this.#statements.delete(text);
    else if (kept !== undefined) {
      try {
        return await this.#execute(kept.prepared, statement, receiver);
      } catch (error) {
        // Both come before the statement starts. A user's pool may have reset the connection.
        if (errnoOf(error) !== UNKNOWN_STATEMENT && errnoOf(error) !== NEEDS_PREPARING) throw error;
        this.#statements.delete(text);
      }
    }
    return this.#prepareAndRun(statement, settings);
  }

  forgetStatements(): void {
    this.#statements.clear();
  }

  async #prepareAndRun(statement: Statement, settings: RunSettings): Promise<ResultReply> {
    const { text, values } = statement;
    const { kind, receiver, signal } = settings;
    let prepared: PrepareReply;
    try {
      prepared = await this.#prepare(text);
    } catch (error) {
      // The server says this only of text that it has read as one statement.
      if (errnoOf(error) === NOT_PREPARABLE && values.length === 0) return this.query(text, receiver);
      if (errnoOf(error) !== TOO_MANY_STATEMENTS) throw error;
      this.forgetStatements();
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
      return await this.#execute(prepared, statement, receiver);
    } finally {
      if (!isKept) this.channel.post(closeRequest(prepared.id));
    }
  }

  async #prepare(text: string): Promise<PrepareReply> {
    const prepared = await this.channel.exchange(this.#withinLimit(prepareRequest(text)), new PrepareReply());
    if (!this.#isGalera || (this.status & IN_TRANSACTION) === 0) return prepared;
    // If another node wins a conflict just as the answer is sent, Galera rolls the transaction back and
    // never says so. Later statements would commit one by one, and COMMIT would succeed.
    try {
      if ((await this.ping()).status & IN_TRANSACTION) return prepared;
      throw lostToAnotherNode(text);
    } catch (error) {
      this.channel.post(closeRequest(prepared.id));
      throw error;
    }
  }

  #execute(
    { id, parameterCount }: PrepareReply,
    { values }: Statement,
    receiver: RowReceiver | undefined,
  ): Promise<ResultReply> {
    if (values.length !== parameterCount) throw wrongParameterCount(parameterCount, values.length);
    return this.#results(executeRequest(id, values, this.channel.hasAttributes), true, receiver);
  }

  async #results(
    request: Buffer,
    isBinary: boolean,
    receiver: RowReceiver | undefined,
  ): Promise<ResultReply> {
    const reply = new ResultReply(this.channel, isBinary, receiver);
    await this.channel.exchange(this.#withinLimit(request), reply);
    this.status = reply.status;
    if (!reply.askedForFile) return reply;
    throw new RowcastError(
      "UNSUPPORTED",
      "LOAD DATA LOCAL is off, so no file was sent. Read the file with streamRows(), and pass that to insertMany().",
    );
  }

  /** The server would hang up on a longer request, leaving its outcome in doubt. */
  #withinLimit(request: Buffer): Buffer {
    const bytes = request.length - HEADER_BYTES;
    if (bytes < this.#mostBytes) return request;
    throw new RowcastError(
      "LIMIT_EXCEEDED",
      `The statement takes ${bytes} bytes, and the server's max_allowed_packet is ${this.#mostBytes}. Send less at once, or raise that setting.`,
    );
  }
}
