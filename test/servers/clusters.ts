import { existsSync } from "node:fs";
import { freePort, LOOPBACK } from "./free-port.ts";
import { startMariadb } from "./mariadb.ts";
import { startPostgres, startPostgresReplica } from "./postgres.ts";
import { MissingProgramError, requireProgram } from "./programs.ts";
import { randomPassword, type Server, type ServerOptions, type Settings, stopAll } from "./server.ts";

const INSTALL_COMMAND = "scripts/install-servers.sh --cluster";
const GALERA_LIBRARIES = ["/usr/lib/galera/libgalera_smm.so", "/usr/lib64/galera-4/libgalera_smm.so"];

export interface PostgresWithReplica {
  readonly primary: Server;
  /** Read-only and asynchronous: a commit shows here a moment later. */
  readonly replica: Server;
  stop(): Promise<void>;
}

export interface Galera {
  /** Each takes writes. A read sees another node's commit at once only with `wsrep_sync_wait`. */
  readonly nodes: readonly [Server, Server, Server];
  stop(): Promise<void>;
}

/** Starts a PostgreSQL primary and a streaming replica, both with the given options. */
export function startPostgresWithReplica(options: ServerOptions = {}): Promise<PostgresWithReplica> {
  return assemble(async (add) => {
    const primary = await add(startPostgres(options));
    return { primary, replica: await add(startPostgresReplica(primary, options)) };
  });
}

/** Starts three MariaDB nodes as one Galera cluster, each with the given options. */
export async function startGalera(options: ServerOptions = {}): Promise<Galera> {
  const library = GALERA_LIBRARIES.find((path) => existsSync(path));
  if (library === undefined) throw new MissingProgramError("the Galera library", INSTALL_COMMAND);
  requireProgram("rsync", INSTALL_COMMAND);

  const password = randomPassword();
  const peers = [await freeAddress(), await freeAddress(), await freeAddress()] as const;
  const startNode = async (address: string): Promise<Server> => {
    const settings = { ...(await galeraSettings(library, address, peers)), ...options.settings };
    return startMariadb({ ...options, settings }, { password, founder: address === peers[0] });
  };
  // One at a time, because a donor serves only one joiner.
  return assemble(async (add) => ({
    nodes: [
      await add(startNode(peers[0])),
      await add(startNode(peers[1])),
      await add(startNode(peers[2])),
    ] as const,
  }));
}

/** Gives a cluster its `stop`, and stops the servers added so far if a later one fails to start. */
async function assemble<T>(
  build: (add: (starting: Promise<Server>) => Promise<Server>) => Promise<T>,
): Promise<T & { stop(): Promise<void> }> {
  const servers: Server[] = [];
  const stop = (): Promise<void> => stopAll(servers);
  try {
    const cluster = await build(async (starting) => {
      const server = await starting;
      servers.push(server);
      return server;
    });
    return { ...cluster, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

async function freeAddress(): Promise<string> {
  return `${LOOPBACK}:${await freePort()}`;
}

/** Galera has three listeners of its own (group, incremental and full transfer), all public by default. */
async function galeraSettings(library: string, address: string, peers: readonly string[]): Promise<Settings> {
  const incremental = await freeAddress();
  return {
    wsrep_on: "ON",
    wsrep_provider: library,
    wsrep_cluster_name: "rowcast",
    wsrep_cluster_address: `gcomm://${peers.join(",")}`,
    wsrep_node_name: `node${peers.indexOf(address) + 1}`,
    wsrep_node_address: address,
    wsrep_sst_method: "rsync",
    wsrep_sst_receive_address: await freeAddress(),
    wsrep_provider_options: [
      `gmcast.listen_addr=tcp://${address}`,
      `ist.recv_addr=${incremental}`,
      `ist.recv_bind=${incremental}`,
      "gcache.size=32M",
    ].join(";"),
    binlog_format: "ROW",
    innodb_autoinc_lock_mode: 2,
  };
}
