import { mysqlDialect } from "../../dialects/mysql/dialect.ts";
import { endsConnection } from "../../dialects/mysql/errors.ts";
import { RowcastError } from "../../errors.ts";
import type { Connection, Driver, DriverOptions } from "../../query/driver.ts";
import { loadPeer } from "../optional-peer.ts";
import { DEFAULT_POOL_SIZE, KEEP_ALIVE_DELAY_MS } from "../pool-defaults.ts";
import { MysqlConnection } from "./connection.ts";
import { connectionFailure } from "./login/connection-failure.ts";
import { parseUrl } from "./login/url.ts";
import { callbackPoolOf, type Mysql2, type NativePool, type PooledConnection } from "./native.ts";
import { settlesWithin } from "./session/interruption.ts";
import { Session } from "./session/session.ts";
import { applySettings } from "./session/settings.ts";

/** A connection that has been idle for longer is pinged before it is trusted with a statement. */
const TRUSTED_IDLE_MS = 100;
const LONGEST_PING_MS = 3000;
const LOOPBACK = /^(?:localhost|127(?:\.\d+){3}|::1)$/i;

/** What is known of a pool's connection between its uses. */
interface SessionState {
  readonly session: Session;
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

const known = new WeakMap<PooledConnection, SessionState>();

async function loadMysql2(): Promise<Mysql2> {
  return (await loadPeer("mysql2", "MySQL", () => import("mysql2"))).default as unknown as Mysql2;
}

function register(mysql: Mysql2, native: PooledConnection): SessionState {
  // Before 3.14.4, pause() misses the TLS socket, and a stream's whole result would pile up in memory.
  if (native.config.ssl && native.stream && !native.stream.encrypted) {
    native.release();
    throw new RowcastError(
      "UNSUPPORTED",
      "This version of mysql2 is too old for TLS. Run: npm install mysql2@3",
    );
  }
  const state = { session: new Session(mysql, native), settled: false, idleSince: 0 };
  known.set(native, state);
  return state;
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
  readonly #mayUseInternals = process.env.ROWCAST_DRIVER_INTERNALS !== "off";
  readonly #lent = new Set<Session>();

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
    const state = known.get(native) ?? register(mysql, native);
    const { session } = state;
    let restore: string | undefined;
    if (isOurs) native.stream?.ref?.();
    this.#lent.add(session);
    try {
      if (!state.settled) restore = await this.#withinTimeLimit(session, wasIdle, this.#settle(session));
      else if (performance.now() - state.idleSince > TRUSTED_IDLE_MS)
        await this.#withinTimeLimit(session, true, session.ping());
      if (session.transport.lost !== undefined) throw session.transport.lost;
    } catch (error) {
      this.#lent.delete(session);
      session.transport.destroy(error);
      if (wasIdle && endsConnection(error)) return undefined;
      throw error;
    }
    return new MysqlConnection({
      mysql,
      session,
      keepsStatements: this.#keepsStatements,
      giveBack: (unsettled) => {
        this.#lent.delete(session);
        state.settled = isOurs && !unsettled;
        state.idleSince = performance.now();
        if (session.transport.lost !== undefined) return;
        // The next user's commands queue behind this one.
        if (restore !== undefined)
          session.query(restore).catch((error: unknown) => session.transport.destroy(error));
        // As with SQLite, a program that has nothing left to do ends without close().
        if (isOurs) native.stream?.unref?.();
        native.release();
      },
    });
  }

  async #settle(session: Session): Promise<string | undefined> {
    const isNew = session.serverName === undefined;
    if (isNew && this.#mayUseInternals) await session.tryInternals();
    const restore = await applySettings(session, !this.#source.isOurs);
    if (isNew) await session.identify();
    return restore;
  }

  /** A firewall may drop an idle connection without telling either end. A new one that goes silent would keep its place in the pool. */
  async #withinTimeLimit<T>(session: Session, wasIdle: boolean, answer: Promise<T>): Promise<T> {
    if (!(await settlesWithin(wasIdle ? this.#pingMs : this.#setUpMs, answer))) session.transport.destroy();
    return answer;
  }

  async close(): Promise<void> {
    const closed = new RowcastError("DATABASE_CLOSED", "The database was closed while the statement ran.");
    for (const session of this.#lent) session.transport.destroy(closed);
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
    timezone: "Z",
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
