import { Link } from "./link.ts";
import type { Mysql2, NativeConnection } from "./native.ts";

/** A kill does nothing if it comes between two steps of a statement, so it is repeated. */
const REPEAT_MS = 100;
const PATIENCE_MS = 3000;

/** Whether a promise settles in time. */
export function settlesWithin(ms: number, promise: Promise<unknown>): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, ms, false);
    const settle = (): void => {
      clearTimeout(timer);
      resolve(true);
    };
    promise.then(settle, settle);
  });
}

async function killUntilOver(side: NativeConnection, link: Link, running: Promise<unknown>): Promise<void> {
  await new Promise((resolve, reject) => side.connect((error) => (error ? reject(error) : resolve(error))));
  const sideLink = new Link(side);
  await sideLink.identify();
  // Behind a load balancer, the same number may be someone else's session on another server.
  if (sideLink.serverName !== link.serverName) throw new Error("Another server answered.");
  for (let wait = 0; !(await settlesWithin(wait, running)); wait = REPEAT_MS)
    await sideLink.query(`kill query ${link.channel.native.threadId}`);
  // A kill that came just after the end must not meet the next statement.
  await link.query("do 0").catch(() => {});
}

/**
 * Stops a running statement on the server, through a connection outside the pool, which may be
 * exhausted. If that cannot be done, the statement's connection is dropped. Never rejects.
 */
export async function interrupt(mysql: Mysql2, link: Link, running: Promise<unknown>): Promise<void> {
  const { config } = link.channel.native;
  let side: NativeConnection | undefined;
  let killed = false;
  try {
    // A stream that was given as an object serves one connection only.
    if (typeof config.stream !== "object") {
      side = new mysql.Connection({ config: Object.create(config) });
      side.on("error", () => {});
      const killing = killUntilOver(side, link, running);
      killed = (await settlesWithin(PATIENCE_MS, killing)) && (await killing.then(() => true));
    }
  } catch {
    // The server may have no connection to spare.
  }
  if (killed) return side!.end();
  side?.destroy();
  side?.stream.destroy?.();
  link.channel.destroy(new Error("it was dropped to stop a statement"));
}
