import { startMariadb } from "../test/servers/mariadb.ts";
import { startPostgres } from "../test/servers/postgres.ts";
import { MissingProgramError } from "../test/servers/programs.ts";
import { createScratchDatabase } from "../test/servers/scratch-database.ts";
import { type Server, stopAll } from "../test/servers/server.ts";

/** Through these, the runner gives its suites the servers that it has started. */
const VARIABLES = { postgres: "ROWCAST_BENCH_POSTGRES_URL", mysql: "ROWCAST_BENCH_MYSQL_URL" };
type ServerDialect = keyof typeof VARIABLES;

function start(dialect: ServerDialect): Promise<Server> {
  return dialect === "postgres"
    ? startPostgres({ durable: true, settings: { autovacuum: "off" } })
    : startMariadb({ durable: true });
}

/** Starts the servers once for all suites, and gives what stops them. A suite reports one that is not installed. */
export async function shareServers(): Promise<() => Promise<void>> {
  const servers: Server[] = [];
  async function share(dialect: ServerDialect): Promise<void> {
    if (process.env[VARIABLES[dialect]]) return;
    try {
      const server = await start(dialect);
      servers.push(server);
      process.env[VARIABLES[dialect]] = server.url;
    } catch (error) {
      if (!(error instanceof MissingProgramError)) throw error;
    }
  }
  await Promise.all([share("postgres"), share("mysql")]);
  return () => stopAll(servers);
}

/** An empty database, on the shared server if there is one. */
export async function openServerDatabase(dialect: ServerDialect): Promise<Pick<Server, "url" | "stop">> {
  const shared = process.env[VARIABLES[dialect]];
  if (!shared) return start(dialect);
  const { url, drop } = await createScratchDatabase(shared);
  return { url, stop: drop };
}
