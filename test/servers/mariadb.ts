import { join } from "node:path";
import { createCertificate } from "./certificate.ts";
import { freePort, LOOPBACK } from "./free-port.ts";
import { requireProgram } from "./programs.ts";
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

const DATABASE = "rowcast";

const DEFAULTS: Settings = {
  bind_address: LOOPBACK,
  // Relative to the data folder, as a socket's path may have only about 100 characters.
  socket: "mariadb.sock",
  skip_name_resolve: "ON",
  max_connections: MAX_CONNECTIONS,
  character_set_server: "utf8mb4",
  // Exposes code that assumes UTC. A named zone would need the time zone tables loaded.
  default_time_zone: "-03:30",
};

// The log is still written at each commit, though not flushed, so commits survive kill().
const NOT_DURABLE: Settings = {
  innodb_flush_log_at_trx_commit: 2,
  innodb_doublewrite: "OFF",
  innodb_flush_method: "nosync",
  debug_no_sync: "ON",
};

/** What differs for a member of a cluster. */
export interface Membership {
  readonly password: string;
  /** The founder makes the system tables and the user. The others copy them as they join. */
  readonly founder: boolean;
}

/** Starts a throwaway MariaDB server. Throws `MissingProgramError` if none is installed. */
export async function startMariadb(options: ServerOptions = {}, membership?: Membership): Promise<Server> {
  const program = requireProgram("mariadbd");
  const installer = requireProgram("mariadb-install-db");
  const password = membership?.password ?? randomPassword();
  return ServerFolder.create("mariadb", async (folder) => {
    const datadir = join(folder.path, "data");
    if (membership?.founder === false) await folder.run(requireProgram("mkdir"), [datadir]);
    else await install(folder, installer, datadir, password);

    const certificate = options.tls ? await createCertificate(folder) : undefined;
    const port = await freePort();
    const settings: Settings = {
      ...DEFAULTS,
      ...(options.durable ? {} : NOT_DURABLE),
      ...(certificate && { ssl_cert: certificate.file, ssl_key: certificate.keyFile }),
      ...options.settings,
      datadir,
      port,
    };
    return startServer(
      folder,
      {
        program,
        args: [onlyOptions(folder, settings)],
        firstArgs: membership?.founder ? ["--wsrep-new-cluster"] : [],
        ready: membership ? /^(?=.*: ready for connections)(?=.*Synchronized with group)/s : /ready for conn/,
        shutdownSignal: "SIGTERM",
        killSignal: "SIGKILL",
      },
      { url: serverUrl("mysql", password, port, DATABASE), port, caFile: certificate?.file },
    );
  });
}

function install(folder: ServerFolder, installer: string, datadir: string, password: string): Promise<void> {
  const account = `'${USER}'@'${LOOPBACK}'`;
  const setup = folder.write("setup.sql", [
    // The installer runs without the grant tables, and this loads them.
    "flush privileges;",
    `create user ${account} identified by '${password}';`,
    `grant all on *.* to ${account} with grant option;`,
    `create database ${DATABASE} character set utf8mb4;`,
  ]);
  return folder.run(installer, [
    onlyOptions(folder, NOT_DURABLE),
    `--datadir=${datadir}`,
    `--extra-file=${setup}`,
    "--skip-test-db",
    "--skip-name-resolve",
  ]);
}

/** A flag to read these settings and no system file. Unlike --no-defaults, it binds Galera's scripts too. */
function onlyOptions(folder: ServerFolder, settings: Settings): string {
  const lines = Object.entries(settings).map(([name, value]) => `${name}="${value}"`);
  return `--defaults-file=${folder.write("my.cnf", ["[mysqld]", ...lines])}`;
}
