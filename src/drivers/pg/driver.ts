import { postgresDialect } from "../../dialects/postgres/dialect.ts";
import type { Driver, DriverOptions } from "../../query/driver.ts";
import { loadPeer } from "../optional-peer.ts";
import { DEFAULT_POOL_SIZE, KEEP_ALIVE_DELAY_MS } from "../pool-defaults.ts";
import { PostgresConnection } from "./connection.ts";
import { containLogins } from "./internals/containment.ts";
import { demandingLogin } from "./login/login-demands.ts";
import { Logins } from "./login/logins.ts";
import { demandingSession } from "./login/session-demands.ts";
import type { Client, PgPool } from "./pg-pool.ts";
import type { Session } from "./sessions/session.ts";
import { countCheckout, SessionPool } from "./sessions/session-pool.ts";

/** A pool reports an idle connection's death as an event, which ends the process unless something listens. */
function ignoreIdleError(): void {}

function mayUseInternals(): boolean {
  return process.env.ROWCAST_DRIVER_INTERNALS !== "off";
}

function driverFor(
  source: SessionPool,
  prepares: boolean,
  rest: Pick<Driver, "capacity" | "resource" | "close">,
): Driver {
  const lend = (session: Session): PostgresConnection => new PostgresConnection(source, session, prepares);
  return {
    ...rest,
    dialect: postgresDialect,
    get pipelines() {
      return source.pipelines;
    },
    acquire() {
      const session = source.takeAtHand();
      return session === undefined ? source.take().then(lend) : lend(session);
    },
  };
}

/** Uses the user's pool with its own settings, and leaves it open. */
export function adopt(handle: object, options: DriverOptions): Driver {
  const pool = (handle as PgPool).on("error", ignoreIdleError);
  // Each database that shares the pool would count a checkout again.
  if (!pool.listeners("acquire").includes(countCheckout)) pool.on("acquire", countCheckout);
  containLogins(pool);
  const { acquireTimeout } = options;
  const source = new SessionPool(pool, {
    acquireTimeout,
    isShared: true,
    mayUseInternals: mayUseInternals(),
  });
  return driverFor(source, options.prepare ?? true, {
    capacity: pool.options.max,
    resource: pool,
    close: () => void pool.off("error", ignoreIdleError).off("acquire", countCheckout),
  });
}

/** Makes a pool of our own. Its idle connections do not keep the process alive. */
export async function open(url: string, options: DriverOptions): Promise<Driver> {
  // Loaded on first use, with the Node modules that it needs.
  const { parseUrl } = await import("./login/url.ts");
  const { config, tlsIsOptional, isPooled, ...demands } = await parseUrl(url);
  const { default: pg } = await loadPeer("pg", "PostgreSQL", () => import("pg"));
  const max = options.poolSize ?? DEFAULT_POOL_SIZE;
  const pools: PgPool[] = [];
  const logins = new Logins();

  function addPool(overrides: object): void {
    const pool = new pg.Pool({
      max,
      allowExitOnIdle: true,
      // A version of pg that lacks the option ignores it.
      ...(!mayUseInternals() && { pipeline: true }),
      keepAliveInitialDelayMillis: KEEP_ALIVE_DELAY_MS,
      connectionTimeoutMillis: options.acquireTimeout,
      fallback_application_name: "rowcast",
      Client: logins.watching(demandingSession(demandingLogin(pg.Client, demands), demands)),
      ...config,
      ...overrides,
    });
    pools.unshift(pool.on("error", ignoreIdleError) as unknown as PgPool);
  }

  async function connectWithOrWithoutTls(): Promise<Client> {
    try {
      return await pools[0]!.connect();
    } catch (error) {
      if (!/does not support SSL/.test((error as Error).message)) throw error;
      if (pools.length === 1) addPool({ ssl: false });
      return pools[0]!.connect();
    }
  }

  addPool({});
  const source = new SessionPool(
    {
      connect: tlsIsOptional ? connectWithOrWithoutTls : () => pools[0]!.connect(),
      get options() {
        return pools[0]!.options;
      },
    },
    { acquireTimeout: options.acquireTimeout, isShared: false, mayUseInternals: mayUseInternals() },
  );
  return driverFor(source, options.prepare ?? !isPooled, {
    capacity: max,
    resource: source,
    async close() {
      source.putBack();
      const ended = Promise.all(pools.map((pool) => pool.end()));
      logins.hangUp();
      if (source.hasLoans) source.recall();
      else await ended;
    },
  });
}
