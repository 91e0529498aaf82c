import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { LOOPBACK } from "./free-port.ts";
import type { RunningProgram, ServerFolder } from "./server-folder.ts";

const START_TIMEOUT_MS = 90_000;
const SHUTDOWN_TIMEOUT_MS = 30_000;

export const USER = "rowcast";
export const MAX_CONNECTIONS = 300;

/** Settings under the server's own names, such as `{ max_connections: 10 }`. */
export type Settings = Readonly<Record<string, string | number>>;

export interface ServerOptions {
  /** Offers TLS with a self-signed certificate. Plain connections still work. */
  readonly tls?: boolean;
  /** Keeps the server's default durability, for benchmarks. */
  readonly durable?: boolean;
  /** These win over the defaults. */
  readonly settings?: Settings;
}

/** A throwaway database server. Its URL and port stay the same across restarts. */
export interface Server {
  /** Has a user with all rights, and a password that the server checks. */
  readonly url: string;
  readonly port: number;
  /** With `tls`, the path of the certificate to trust. */
  readonly caFile: string | undefined;
  /** Ends the server for good and removes its data. Safe to call twice. */
  stop(): Promise<void>;
  /** Shuts down cleanly, closing open connections, and starts again. */
  restart(): Promise<void>;
  /** Ends the server as a crash would, and keeps its data. */
  kill(): Promise<void>;
  /** Starts a killed server again. Does nothing to a running one. */
  start(): Promise<void>;
}

/** How to run one kind of server. */
export interface Daemon {
  readonly program: string;
  readonly args: readonly string[];
  /** Added on the first start only. */
  readonly firstArgs?: readonly string[];
  /** What the log says when connections are accepted. Probing the port could reach someone else's server. */
  readonly ready: RegExp;
  readonly shutdownSignal: NodeJS.Signals;
  readonly killSignal: NodeJS.Signals;
}

export function randomPassword(): string {
  return randomBytes(12).toString("hex");
}

export function serverUrl(scheme: string, password: string, port: number, database: string): string {
  return `${scheme}://${USER}:${password}@${LOOPBACK}:${port}/${database}`;
}

/** Starts a daemon on the data that has been prepared in its folder. */
export async function startServer(
  folder: ServerFolder,
  daemon: Daemon,
  address: Pick<Server, "url" | "port" | "caFile">,
): Promise<Server> {
  let running: RunningProgram | undefined;
  let stopped = false;

  async function start(extraArgs: readonly string[] = []): Promise<void> {
    if (stopped) throw new Error("stop() removed this server's data. Use kill() before start().");
    if (running?.hasEnded() === false) return;
    running = folder.launch(daemon.program, [...daemon.args, ...extraArgs], daemon.killSignal);
    // A server that a test forgot must not keep Node alive; the watchdog ends it.
    running.child.unref();
    await untilReady(running, daemon.ready);
  }

  async function end(signal: NodeJS.Signals): Promise<void> {
    if (running === undefined) return;
    const { child, ended } = running;
    const timer = setTimeout(() => child.kill("SIGKILL"), SHUTDOWN_TIMEOUT_MS);
    child.kill(signal);
    await ended;
    clearTimeout(timer);
  }

  // Calls take turns, so a stop() during an unawaited restart() cannot leave a server behind.
  let previous: Promise<unknown> = Promise.resolve();
  const inTurn = (step: () => Promise<void>) => (): Promise<void> => {
    const result = previous.then(step);
    previous = Promise.allSettled([result]);
    return result;
  };

  await start(daemon.firstArgs);
  return {
    ...address,
    start: inTurn(() => start()),
    kill: inTurn(() => end(daemon.killSignal)),
    restart: inTurn(async () => {
      await end(daemon.shutdownSignal);
      await start();
    }),
    stop: inTurn(async () => {
      stopped = true;
      await end(daemon.killSignal);
      await folder.remove();
    }),
  };
}

export async function stopAll(servers: readonly Server[]): Promise<void> {
  await Promise.all(servers.map((server) => server.stop()));
}

async function untilReady(running: RunningProgram, ready: RegExp): Promise<void> {
  const deadline = Date.now() + START_TIMEOUT_MS;
  while (!ready.test(running.output())) {
    if (running.hasEnded()) throw running.failure("ended before it was ready");
    if (Date.now() > deadline) throw running.failure(`was not ready in ${START_TIMEOUT_MS / 1000} s`);
    await sleep(20);
  }
}
