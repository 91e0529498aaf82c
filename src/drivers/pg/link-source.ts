import { connectionFailed } from "../../dialects/postgres/errors.ts";
import { RowcastError } from "../../errors.ts";
import { containLogins } from "./containment.ts";
import { Link } from "./link.ts";
import type { Client, PgPool } from "./pg-pool.ts";

/** A firewall can drop a connection without a word, so one that has been idle this long is tried before use. */
const LONGEST_UNCHECKED_IDLE_MS = 1000;

const links = new WeakMap<Client, Link>();

function linkOf(client: Client): Link {
  if (client.connection === undefined || client.pipeline) {
    client.release();
    throw new RowcastError(
      "UNSUPPORTED",
      "A pg-native pool, or one in pipeline mode, cannot hand over rows unparsed. Pass a plain pg.Pool, or a URL.",
    );
  }
  const link = links.get(client) ?? new Link(client);
  links.set(client, link);
  return link;
}

/** Lends out the live connections of a pg pool. */
export class LinkSource {
  readonly #pool: Pick<PgPool, "connect" | "options">;
  readonly #checkTimeoutMs: number;
  readonly #isShared: boolean;
  readonly #lent = new Set<Link>();
  /** Given back in this turn of the event loop. The next statement often follows, and spares the pool's timers. */
  readonly #atHand: Link[] = [];
  #willPutBack = false;

  /** A shared pool has other users, who may be waiting, so it gets each connection back at once. */
  constructor(pool: Pick<PgPool, "connect" | "options">, acquireTimeout: number, isShared: boolean) {
    this.#pool = pool;
    this.#isShared = isShared;
    if (isShared) containLogins(pool);
    // Leaves time to make a new connection.
    this.#checkTimeoutMs = acquireTimeout / 2;
  }

  takeAtHand(): Link | undefined {
    const link = this.#atHand.pop();
    if (link === undefined) return undefined;
    if (link.loss !== undefined) return void link.client.release(true);
    this.#lent.add(link);
    return link;
  }

  async take(): Promise<Link> {
    let isSilent = false;
    let newLosses = 0;
    for (;;) {
      let client: Client;
      try {
        client = await this.#pool.connect();
      } catch (cause) {
        throw connectionFailed(cause);
      }
      const link = linkOf(client);
      const { idleSince } = link;
      this.#lent.add(link);
      // The first answer on a link tells whether it is in a transaction, and lets its row tap start.
      if (idleSince === undefined) isSilent = (await this.#isSilent(link)) || isSilent;
      else if (performance.now() - idleSince > LONGEST_UNCHECKED_IDLE_MS) {
        // What silenced one idle connection has silenced the others.
        if (isSilent) link.abandon(undefined);
        else isSilent = await this.#isSilent(link);
      }
      // In a transaction that the pool's owner left open, our writes would never commit.
      if (link.loss === undefined && !link.inTransaction) return link;
      this.give(link);
      if (idleSince === undefined && ++newLosses > this.#pool.options.max)
        throw connectionFailed(link.loss?.cause ?? new Error("Each new connection is inside a transaction"));
    }
  }

  give(link: Link): void {
    this.#lent.delete(link);
    link.idleSince = performance.now();
    const isSpoiled = link.loss !== undefined || link.inTransaction;
    if (isSpoiled || this.#isShared) link.client.release(isSpoiled);
    else {
      this.#atHand.push(link);
      if (!this.#willPutBack) setImmediate(() => this.putBack());
      this.#willPutBack = true;
    }
  }

  /** Returns the connections at hand to the pool. */
  putBack(): void {
    this.#willPutBack = false;
    for (let link = this.#atHand.pop(); link !== undefined; link = this.#atHand.pop())
      link.client.release(link.loss !== undefined);
  }

  /** Ends the connections that are still out, which a pool would wait for without end. */
  recall(): void {
    for (const link of this.#lent) link.abandon(new Error("The database was closed"));
  }

  async #isSilent(link: Link): Promise<boolean> {
    const silence = new Error("The server did not answer");
    const timer = setTimeout(() => link.abandon(silence), this.#checkTimeoutMs);
    await link.simple("").done;
    clearTimeout(timer);
    return link.loss?.cause === silence;
  }

  get hasLoans(): boolean {
    return this.#lent.size > 0;
  }
}
