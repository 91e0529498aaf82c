import { join } from "node:path";
import { createCertificate } from "./certificate.ts";
import { freePort, LOOPBACK } from "./free-port.ts";
import { postgresProgram } from "./postgres-programs.ts";
import {
  MAX_CONNECTIONS,
  randomPassword,
  type Server,
  type ServerOptions,
  type Settings,
  serverUrl,
  startServer,
  USER,
} from "./server.ts";
import { ServerFolder } from "./server-folder.ts";

const DEFAULTS: Settings = {
  listen_addresses: LOOPBACK,
  unix_socket_directories: "",
  max_connections: MAX_CONNECTIONS,
  // A half-hour offset with daylight saving exposes code that assumes UTC.
  timezone: "America/St_Johns",
  lc_messages: "C",
};

// synchronous_commit stays on: it is cheap without fsync, and commits then survive kill().
const NOT_DURABLE: Settings = { fsync: "off", full_page_writes: "off" };

/** Starts a throwaway PostgreSQL server. Throws `MissingProgramError` if none is installed. */
export async function startPostgres(options: ServerOptions = {}): Promise<Server> {
  const initdb = postgresProgram("initdb");
  return ServerFolder.create("postgres", async (folder) => {
    const password = randomPassword();
    await folder.run(initdb, [
      `--pgdata=${dataPath(folder)}`,
      `--username=${USER}`,
      `--pwfile=${folder.write("password", [password])}`,
      "--auth=scram-sha-256",
      "--encoding=UTF8",
      `--locale=${process.platform === "darwin" ? "en_US.UTF-8" : "C.UTF-8"}`,
      "--no-sync",
    ]);
    return serve(folder, password, options);
  });
}

/** Starts a read-only copy of a server from `startPostgres`, which follows it by streaming replication. */
export function startPostgresReplica(primary: Server, options: ServerOptions = {}): Promise<Server> {
  return ServerFolder.create("replica", async (folder) => {
    await folder.run(postgresProgram("pg_basebackup"), [
      `--pgdata=${dataPath(folder)}`,
      `--dbname=${primary.url}`,
      "--write-recovery-conf",
      // The slot keeps the log that a killed replica needs to catch up.
      "--create-slot",
      `--slot=replica_${randomPassword()}`,
      "--checkpoint=fast",
      "--no-sync",
    ]);
    const settings = { wal_retrieve_retry_interval: "200ms", ...options.settings };
    return serve(folder, new URL(primary.url).password, { ...options, settings });
  });
}

function dataPath(folder: ServerFolder): string {
  return join(folder.path, "data");
}

async function serve(folder: ServerFolder, password: string, options: ServerOptions): Promise<Server> {
  const certificate = options.tls ? await createCertificate(folder) : undefined;
  const port = await freePort();
  const settings: Settings = {
    ...DEFAULTS,
    ...(options.durable ? {} : NOT_DURABLE),
    ...(certificate && { ssl: "on", ssl_cert_file: certificate.file, ssl_key_file: certificate.keyFile }),
    ...options.settings,
    port,
  };
  const flags = Object.entries(settings).map(([name, value]) => `--${name}=${value}`);
  return startServer(
    folder,
    {
      program: postgresProgram("postgres"),
      args: ["-D", dataPath(folder), ...flags],
      ready: /ready to accept (read.only )?connections/,
      shutdownSignal: "SIGINT",
      // Skips the checkpoint, as a crash does. SIGKILL would orphan the backends and their shared memory.
      killSignal: "SIGQUIT",
    },
    { url: serverUrl("postgres", password, port, "postgres"), port, caFile: certificate?.file },
  );
}
