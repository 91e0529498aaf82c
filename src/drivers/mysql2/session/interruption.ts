import type { Mysql2, NativeConfig, NativeConnection } from "../native.ts";
import { Session } from "./session.ts";

/** A kill does nothing if it comes between two steps of a statement, so it is repeated. */
const REPEAT_MS = 100;
const LONGEST_KILL_MS = 3000;
/** The options of mysql2 that say where and how to log in. */
const LOGIN_OPTION =
  /^(?:host|port|socketPath|localAddress|stream|ssl|user|password\w*|auth\w+|insecureAuth|enableCleartextPlugin|serverPublicKey|connectTimeout)$/;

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

function connectAlike(mysql: Mysql2, config: NativeConfig): NativeConnection {
  const login = Object.entries(config).filter(
    ([name, value]) => LOGIN_OPTION.test(name) && value !== undefined,
  );
  const native = mysql.createConnection(Object.fromEntries(login));
  // Set afterwards, because a mysql2 that is older than the option would warn of it.
  native.config.allowPublicKeyRetrieval = config.allowPublicKeyRetrieval;
  return native;
}

async function killUntilOver(side: Session, session: Session, running: Promise<unknown>): Promise<void> {
  await new Promise((resolve, reject) =>
    side.transport.native.connect((error) => (error ? reject(error) : resolve(error))),
  );
  await side.identify();
  // Behind a load balancer, the same number may be someone else's session on another server.
  if (side.serverName !== session.serverName) throw new Error("Another server answered.");
  for (let wait = 0; !(await settlesWithin(wait, running)); wait = REPEAT_MS)
    await side.query(`kill query ${session.transport.native.threadId}`);
  // A kill that came just after the end must not meet the next statement.
  await session.query("do 0").catch(() => {});
}

/**
 * Stops a running statement on the server, through a connection outside the pool, which may be
 * exhausted. If that cannot be done, the statement's connection is dropped. Never rejects.
 */
export async function interrupt(mysql: Mysql2, session: Session, running: Promise<unknown>): Promise<void> {
  const { config } = session.transport.native;
  let side: Session | undefined;
  let killed = false;
  try {
    // A stream that was given as an object serves one connection only.
    if (typeof config.stream !== "object") {
      side = new Session(mysql, connectAlike(mysql, config));
      const killing = killUntilOver(side, session, running);
      killed = (await settlesWithin(LONGEST_KILL_MS, killing)) && (await killing.then(() => true));
    }
  } catch {
    // The server may have no connection to spare.
  }
  if (killed) return side!.transport.native.end();
  side?.transport.destroy();
  session.transport.destroy(new Error("it was dropped to stop a statement"));
}
