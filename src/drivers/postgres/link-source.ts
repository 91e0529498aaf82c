import { RowcastError } from "../../errors.ts";
import { connectionFailed } from "./errors.ts";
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
  readonly #pool: Pick<PgPool, "connect">;
  readonly #checkTimeoutMs: number;
  readonly #lent = new Set<Link>();

  constructor(pool: Pick<PgPool, "connect">, acquireTimeout: number) {
    this.#pool = pool;
    // Leaves time to make a new connection.
    this.#checkTimeoutMs = acquireTimeout / 2;
  }

  async take(): Promise<Link> {
    let isSilent = false;
    for (;;) {
      let client: Client;
      try {
        client = await this.#pool.connect();
      } catch (cause) {
        throw connectionFailed(cause);
      }
      const link = linkOf(client);
      const idleMs = link.idleSince === undefined ? 0 : performance.now() - link.idleSince;
      this.#lent.add(link);
      if (idleMs > LONGEST_UNCHECKED_IDLE_MS) {
        // What silenced one idle connection has silenced the others.
        if (isSilent) link.abandon(undefined);
        else isSilent = await this.#isSilent(link);
      }
      if (link.loss === undefined) return link;
      this.give(link);
    }
  }

  give(link: Link): void {
    this.#lent.delete(link);
    link.idleSince = performance.now();
    link.client.release(link.loss !== undefined || link.inTransaction);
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
