import { postgresDialect } from "../../dialects/postgres/dialect.ts";
import type { Driver, DriverOptions } from "../../query/driver.ts";
import { loadPeer } from "../optional-peer.ts";
import { DEFAULT_POOL_SIZE, KEEP_ALIVE_DELAY_MS } from "../pool-defaults.ts";
import { PostgresConnection } from "./connection.ts";
import type { Link } from "./link.ts";
import { LinkSource } from "./link-source.ts";
import { demandingLogin } from "./login/login-demands.ts";
import { Logins } from "./login/logins.ts";
import { demandingSession } from "./login/session-demands.ts";
import type { Client, PgPool } from "./pg-pool.ts";

/** A pool reports an idle connection's death as an event, which ends the process unless something listens. */
function ignoreIdleError(): void {}

function driverFor(
  source: LinkSource,
  prepares: boolean,
  rest: Pick<Driver, "capacity" | "resource" | "close">,
): Driver {
  const lend = (link: Link): PostgresConnection => new PostgresConnection(source, link, prepares);
  return {
    ...rest,
    dialect: postgresDialect,
    acquire() {
      const link = source.takeAtHand();
      return link === undefined ? source.take().then(lend) : lend(link);
    },
  };
}

/** Uses the user's pool with its own settings, and leaves it open. */
export function adopt(handle: object, options: DriverOptions): Driver {
  const pool = (handle as PgPool).on("error", ignoreIdleError);
  return driverFor(new LinkSource(pool, options.acquireTimeout, true), options.prepare ?? true, {
    capacity: pool.options.max,
    resource: pool,
    close: () => void pool.off("error", ignoreIdleError),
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
  const source = new LinkSource(
    tlsIsOptional ? { connect: connectWithOrWithoutTls, options: { max } } : pools[0]!,
    options.acquireTimeout,
    false,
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
