import { freePort, LOOPBACK } from "./free-port.ts";
import { requireProgram } from "./programs.ts";
import { type Server, serverUrl, startServer, USER } from "./server.ts";
import { ServerFolder } from "./server-folder.ts";

/** Starts PgBouncer in transaction mode, with two connections to the server that it takes in turn. */
export async function startPgbouncer(server: Server): Promise<Server> {
  const program = requireProgram("pgbouncer", "scripts/install-servers.sh --cluster");
  const { password } = new URL(server.url);
  return ServerFolder.create("pgbouncer", async (folder) => {
    const port = await freePort();
    const settings = folder.write("pgbouncer.ini", [
      "[databases]",
      `* = host=${LOOPBACK} port=${server.port}`,
      "[pgbouncer]",
      `listen_addr = ${LOOPBACK}`,
      `listen_port = ${port}`,
      "unix_socket_dir =",
      "auth_type = scram-sha-256",
      `auth_file = ${folder.write("users.txt", [`"${USER}" "${password}"`])}`,
      "pool_mode = transaction",
      "default_pool_size = 2",
      "server_round_robin = 1",
    ]);
    return startServer(
      folder,
      { program, args: [settings], ready: /process up/, shutdownSignal: "SIGINT", killSignal: "SIGQUIT" },
      { url: serverUrl("postgres", password, port, "postgres"), port, caFile: undefined },
    );
  });
}
