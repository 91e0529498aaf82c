import { RowcastError } from "../../../errors.ts";
import { QuerySession } from "../documented/query-session.ts";
import { connectionFailed } from "../errors.ts";
import { canUseWire } from "../internals/wire.ts";
import { WireSession } from "../internals/wire-session.ts";
import type { Client, PgPool } from "../pg-pool.ts";
import type { Session } from "./session.ts";

/** A firewall can drop a connection without a word, so one that has been idle this long is tried before use. */
const LONGEST_UNCHECKED_IDLE_MS = 1000;

const sessions = new WeakMap<Client, Session>();
/** How often a user's pool has handed each client out since we last had it. */
const checkouts = new WeakMap<Client, number>();

/** A listener for the "acquire" event of a user's pool. */
export function countCheckout(client: Client): void {
  checkouts.set(client, (checkouts.get(client) ?? 0) + 1);
}

export interface SessionOptions {
  readonly acquireTimeout: number;
  /** A shared pool has other users, who may be waiting, so it gets each connection back at once. */
  readonly isShared: boolean;
  readonly mayUseInternals: boolean;
}

/** Lends out the live connections of a pg pool. */
export class SessionPool {
  /** Known once a session has been made. */
  pipelines = false;
  readonly #mayUseInternals: boolean;
  readonly #pool: Pick<PgPool, "connect" | "options">;
  readonly #checkTimeoutMs: number;
  readonly #isShared: boolean;
  readonly #lent = new Set<Session>();
  /** Given back in this turn of the event loop. The next statement often follows, and spares the pool's timers. */
  readonly #atHand: Session[] = [];
  #willPutBack = false;

  constructor(
    pool: Pick<PgPool, "connect" | "options">,
    { acquireTimeout, isShared, mayUseInternals }: SessionOptions,
  ) {
    this.#pool = pool;
    this.#isShared = isShared;
    this.#mayUseInternals = mayUseInternals;
    // Leaves time to make a new connection.
    this.#checkTimeoutMs = acquireTimeout / 2;
  }

  takeAtHand(): Session | undefined {
    const session = this.#atHand.pop();
    if (session === undefined) return undefined;
    if (session.loss !== undefined) return void session.client.release(true);
    this.#lent.add(session);
    return session;
  }

  async take(): Promise<Session> {
    let isSilent = false;
    let newLosses = 0;
    for (;;) {
      let client: Client;
      try {
        client = await this.#pool.connect();
      } catch (cause) {
        throw connectionFailed(cause);
      }
      const session = this.#sessionOf(client);
      const { idleSince } = session;
      this.#lent.add(session);
      if (session.needsCheck) isSilent = (await this.#isSilent(session)) || isSilent;
      else if (performance.now() - idleSince! > LONGEST_UNCHECKED_IDLE_MS) {
        // What silenced one idle connection has silenced the others.
        if (isSilent) session.abandon(undefined);
        else isSilent = await this.#isSilent(session);
      }
      // In a transaction that the pool's owner left open, our writes would never commit.
      if (session.loss === undefined && !session.inTransaction) return session;
      this.give(session);
      if (idleSince === undefined && ++newLosses > this.#pool.options.max)
        throw connectionFailed(
          session.loss?.cause ?? new Error("Each new connection is inside a transaction"),
        );
    }
  }

  give(session: Session): void {
    this.#lent.delete(session);
    session.idleSince = performance.now();
    const isSpoiled = session.loss !== undefined || session.inTransaction || session.isWornOut;
    if (isSpoiled || this.#isShared) session.client.release(isSpoiled);
    else {
      this.#atHand.push(session);
      if (!this.#willPutBack) setImmediate(() => this.putBack());
      this.#willPutBack = true;
    }
  }

  /** Returns the connections at hand to the pool. */
  putBack(): void {
    this.#willPutBack = false;
    for (let session = this.#atHand.pop(); session !== undefined; session = this.#atHand.pop())
      session.client.release(session.loss !== undefined);
  }

  /** Ends the connections that are still out, which a pool would wait for without end. */
  recall(): void {
    for (const session of this.#lent) session.abandon(new Error("The database was closed"));
  }

  #sessionOf(client: Client): Session {
    const { options } = this.#pool;
    let session = sessions.get(client);
    if (session === undefined) {
      if (this.#mayUseInternals && canUseWire(client)) session = new WireSession(client);
      else if (options.binary) {
        client.release();
        throw new RowcastError(
          "UNSUPPORTED",
          'The pg pool asks for binary results. Remove its option "binary".',
        );
      } else session = new QuerySession(client, options);
      sessions.set(client, session);
    }
    if (this.#isShared && checkouts.get(client) !== 1) session.noteOtherUser();
    checkouts.set(client, 0);
    this.pipelines = session.pipelines;
    return session;
  }

  async #isSilent(session: Session): Promise<boolean> {
    const silence = new Error("The server did not answer");
    const timer = setTimeout(() => session.abandon(silence), this.#checkTimeoutMs);
    session.needsCheck = false;
    await session.check().done;
    clearTimeout(timer);
    return session.loss?.cause === silence;
  }

  get hasLoans(): boolean {
    return this.#lent.size > 0;
  }
}
