import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import { onTestFinished } from "vitest";
import { dialectOf } from "./bare-connection.ts";
import { LOOPBACK } from "./free-port.ts";

const DEFAULT_PORTS = { postgres: 5432, mysql: 3306 };

/** What a connection gets in place of a message. After bytes of the relay's own, it stays silent. */
export type Fault = "cut" | "silence" | ((message: Buffer) => Buffer);

/** Stands between the client and a test's server, as a network that can fail. It lasts for the current test. */
export class Relay {
  /** Leads to the same database as the server's own URL. */
  url = "";
  /** "down" hangs up on each new connection, and "silent" takes it and never answers. */
  state: "up" | "down" | "silent" = "up";
  /** How many connections clients have made. */
  arrivals = 0;
  /** How many times clients have sent something. */
  requests = 0;
  /** Passes the server's answers on in pieces of at most this many bytes. */
  pieceSize = Infinity;
  /** How many chunks have come, from either side. */
  messages = 0;
  /** Sees each chunk, and may name a fault to take its place. The server's side of that connection then ends. */
  intercept: ((message: Buffer, from: "client" | "server") => Fault | undefined) | undefined;
  readonly #sockets = new Set<Socket>();
  readonly #muted = new WeakSet<Socket>();
  #fatalRequest: RegExp | undefined;

  static async to(serverUrl: string): Promise<Relay> {
    const relay = new Relay();
    const url = new URL(serverUrl);
    const target = { host: url.hostname, port: Number(url.port || DEFAULT_PORTS[dialectOf(serverUrl)]) };
    const listener = createServer({ noDelay: true }, (client) => relay.#serve(client, target));
    await once(listener.listen(0, LOOPBACK), "listening");
    onTestFinished(() => {
      listener.close();
      relay.cut();
    });
    url.host = `${LOOPBACK}:${(listener.address() as AddressInfo).port}`;
    relay.url = url.href;
    return relay;
  }

  /** Counts both sides of each connection. */
  get openSockets(): number {
    return this.#sockets.size;
  }

  /** Breaks the open connections. */
  cut(): void {
    for (const socket of this.#sockets) socket.destroy();
  }

  /** Drops all that the open connections send from now on, as a firewall that has forgotten them does. */
  mute(): void {
    for (const socket of this.#sockets) this.#muted.add(socket);
  }

  /** Delivers the next request that matches, and breaks its connection in place of the answer. */
  loseAnswerTo(request: RegExp): void {
    this.#fatalRequest = request;
  }

  #serve(client: Socket, target: { host: string; port: number }): void {
    this.arrivals++;
    this.#track(client);
    if (this.state === "down") client.destroy();
    // Unless it reads, a socket does not learn that its client has hung up.
    if (this.state !== "up") return void client.resume();
    const server = this.#track(connect({ ...target, noDelay: true }));
    let losesAnswer = false;
    let delivery = Promise.resolve();
    let hasFailed = false;
    const fails = (message: Buffer, from: "client" | "server"): boolean => {
      if (hasFailed) return true;
      this.messages++;
      const fault = this.intercept?.(message, from);
      if (fault === undefined) return false;
      hasFailed = true;
      server.destroy();
      if (fault === "cut") client.destroy();
      else if (fault !== "silence") client.write(fault(message));
      return true;
    };
    client.on("data", (request) => {
      this.requests++;
      if (fails(request, "client")) return;
      if (this.#fatalRequest?.test(request.toString("latin1"))) {
        this.#fatalRequest = undefined;
        losesAnswer = true;
      }
      if (!this.#muted.has(client)) server.write(request);
    });
    server.on("data", (answer) => {
      if (fails(answer, "server")) return;
      if (losesAnswer) server.destroy();
      else if (!this.#muted.has(server)) delivery = delivery.then(() => this.#deliver(answer, client));
    });
    client.on("close", () => server.destroy());
    server.on("close", () => void delivery.then(() => hasFailed || client.end()));
  }

  async #deliver(answer: Buffer, client: Socket): Promise<void> {
    for (let at = 0; at < answer.length; at += this.pieceSize) {
      client.write(answer.subarray(at, at + this.pieceSize));
      // Lets the client read this piece by itself.
      await new Promise(setImmediate);
    }
  }

  #track(socket: Socket): Socket {
    this.#sockets.add(socket);
    return socket.on("error", () => {}).on("close", () => this.#sockets.delete(socket));
  }
}
