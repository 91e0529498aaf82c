import { mysqlDialect } from "../../dialects/mysql/dialect.ts";
import { endsConnection } from "../../dialects/mysql/errors.ts";
import { RowcastError } from "../../errors.ts";
import type { Connection, Driver, DriverOptions } from "../../query/driver.ts";
import { loadPeer } from "../optional-peer.ts";
import { DEFAULT_POOL_SIZE, KEEP_ALIVE_DELAY_MS } from "../pool-defaults.ts";
import { MysqlConnection } from "./connection.ts";
import { settlesWithin } from "./interruption.ts";
import { Link } from "./link.ts";
import { connectionFailure } from "./login/connection-failure.ts";
import { parseUrl } from "./login/url.ts";
import { callbackPoolOf, type Mysql2, type NativePool, type PooledConnection } from "./native.ts";
import { applySettings } from "./session-settings.ts";

/** A connection that has been idle for longer is pinged before it is trusted with a statement. */
const TRUSTED_IDLE_MS = 100;
const LONGEST_PING_MS = 3000;
const LOOPBACK = /^(?:localhost|127(?:\.\d+){3}|::1)$/i;

/** What is known of a pool's connection between its uses. */
interface Known {
  readonly link: Link;
  /** The session has our settings. */
  settled: boolean;
  idleSince: number;
}

interface Source {
  readonly mysql: Mysql2;
  readonly pool: NativePool;
  readonly isOurs: boolean;
  readonly tlsIsOptional?: boolean;
}

const known = new WeakMap<PooledConnection, Known>();

async function loadMysql2(): Promise<Mysql2> {
  return (await loadPeer("mysql2", "MySQL", () => import("mysql2"))).default as unknown as Mysql2;
}

function meet(native: PooledConnection): Known {
  try {
    const state = { link: new Link(native), settled: false, idleSince: 0 };
    known.set(native, state);
    return state;
  } catch (error) {
    native.release();
    throw error;
  }
}

/** Takes connections from a mysql2 pool: our own, or the user's, whose sessions get their settings back. */
class MysqlDriver implements Driver {
  readonly dialect = mysqlDialect;
  readonly capacity: number;
  readonly resource: NativePool;
  readonly #source: Source;
  readonly #keepsStatements: boolean;
  readonly #pingMs: number;
  readonly #setUpMs: number;
  readonly #lent = new Set<Link>();

  constructor(source: Source, options: DriverOptions) {
    const { connectionLimit, resetOnRelease } = source.pool.config;
    this.#source = source;
    this.resource = source.pool;
    // A limit of 0 means none.
    this.capacity = connectionLimit || (options.poolSize ?? DEFAULT_POOL_SIZE);
    this.#keepsStatements = options.prepare !== false && !resetOnRelease;
    this.#pingMs = Math.min(LONGEST_PING_MS, options.acquireTimeout / 2);
    this.#setUpMs = options.acquireTimeout;
  }

  async acquire(): Promise<Connection> {
    const { pool, tlsIsOptional } = this.#source;
    const config = pool.config.connectionConfig;
    for (;;) {
      const mayDropTls = tlsIsOptional && config.ssl;
      try {
        const native = await new Promise<PooledConnection>((resolve, reject) =>
          pool.getConnection((error, connection) => (error ? reject(error) : resolve(connection))),
        );
        const connection = await this.#lend(native);
        if (connection !== undefined) return connection;
      } catch (error) {
        if (!mayDropTls || (error as NodeJS.ErrnoException).code !== "HANDSHAKE_NO_SSL_SUPPORT")
          throw connectionFailure(error, config);
        config.ssl = false;
      }
    }
  }

  /** Undefined if the connection died while idle. Nothing of the caller's has been sent, so another can be tried. */
  async #lend(native: PooledConnection): Promise<Connection | undefined> {
    const { mysql, isOurs } = this.#source;
    const wasIdle = known.has(native);
    const state = known.get(native) ?? meet(native);
    const { link } = state;
    let restore: string | undefined;
    if (isOurs) native.stream.ref?.();
    this.#lent.add(link);
    try {
      if (!state.settled) restore = await this.#promptly(link, wasIdle, this.#settle(link));
      else if (performance.now() - state.idleSince > TRUSTED_IDLE_MS)
        await this.#promptly(link, true, link.ping());
      if (link.channel.lost !== undefined) throw link.channel.lost;
    } catch (error) {
      this.#lent.delete(link);
      link.channel.destroy(error);
      if (wasIdle && endsConnection(error)) return undefined;
      throw error;
    }
    return new MysqlConnection({
      mysql,
      link,
      keepsStatements: this.#keepsStatements,
      giveBack: (unsettled) => {
        this.#lent.delete(link);
        state.settled = isOurs && !unsettled;
        state.idleSince = performance.now();
        if (link.channel.lost !== undefined) return;
        // The next user's commands queue behind this one.
        if (restore !== undefined) link.query(restore).catch((error: unknown) => link.channel.destroy(error));
        // As with SQLite, a program that has nothing left to do ends without close().
        if (isOurs) native.stream.unref?.();
        native.release();
      },
    });
  }

  async #settle(link: Link): Promise<string | undefined> {
    const restore = await applySettings(link, !this.#source.isOurs);
    if (link.serverName === undefined) await link.identify();
    return restore;
  }

  /** A firewall may drop an idle connection without telling either end. A new one that goes silent would keep its place in the pool. */
  async #promptly<T>(link: Link, wasIdle: boolean, answer: Promise<T>): Promise<T> {
    if (!(await settlesWithin(wasIdle ? this.#pingMs : this.#setUpMs, answer))) link.channel.destroy();
    return answer;
  }

  async close(): Promise<void> {
    const closed = new RowcastError("DATABASE_CLOSED", "The database was closed while the statement ran.");
    for (const link of this.#lent) link.channel.destroy(closed);
    if (this.#source.isOurs) await new Promise<void>((resolve) => this.resource.end(() => resolve()));
  }
}

/** Makes a pool of our own, on which the server cannot ask for a local file. */
export async function open(url: string, options: DriverOptions): Promise<Driver> {
  const { options: given, tlsIsOptional } = parseUrl(url);
  const mysql = await loadMysql2();
  const pool = mysql.createPool({
    connectTimeout: options.acquireTimeout,
    keepAliveInitialDelay: KEEP_ALIVE_DELAY_MS,
    ...given,
    connectionLimit: options.poolSize ?? given.connectionLimit ?? DEFAULT_POOL_SIZE,
    flags: ["-LOCAL_FILES", "-CLIENT_QUERY_ATTRIBUTES"],
  });
  // MySQL's first login without TLS needs its public key, which only a network between could swap for another.
  // This is set afterwards, because a mysql2 that is older than the option would warn of it.
  pool.config.connectionConfig.allowPublicKeyRetrieval =
    given.allowPublicKeyRetrieval ?? LOOPBACK.test(given.host);
  return new MysqlDriver({ mysql, pool, isOurs: true, tlsIsOptional }, options);
}

/** Uses the user's callback or promise pool, and leaves it open. */
export async function adopt(handle: object, options: DriverOptions): Promise<Driver> {
  return new MysqlDriver(
    { mysql: await loadMysql2(), pool: callbackPoolOf(handle)!, isOurs: false },
    options,
  );
}
