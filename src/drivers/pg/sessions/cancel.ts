import { setTimeout as sleep } from "node:timers/promises";
import { GRACE_MS } from "../../../query/cancellation.ts";
import type { Exchange } from "./exchange.ts";
import type { Session } from "./session.ts";

/** The server ignores a request that overtakes its statement, so it is repeated. */
const REPEAT_MS = 100;

async function cancel(session: Session, exchange: Exchange): Promise<void> {
  const deadline = performance.now() + GRACE_MS;
  while (!exchange.isDone) {
    // A request that is still on its way could hit the connection's next statement.
    if (performance.now() > deadline || !(await session.requestCancel(GRACE_MS)))
      return session.abandon(new Error("The server did not answer a request to cancel"));
    await Promise.race([exchange.done, sleep(REPEAT_MS, undefined, { ref: false })]);
  }
}

/** Cancels an exchange if the signal fires before it ends. Resolves when it has ended and no request is on its way. */
async function untilDoneOrCancelled(
  session: Session,
  exchange: Exchange,
  signal: AbortSignal,
): Promise<void> {
  let cancelling: Promise<void> | undefined;
  function onAbort(): void {
    exchange.stop();
    cancelling = cancel(session, exchange).catch((error: unknown) => session.abandon(error));
  }
  if (signal.aborted) onAbort();
  else signal.addEventListener("abort", onAbort);
  await exchange.done;
  signal.removeEventListener("abort", onAbort);
  await cancelling;
}

export function untilDone(
  session: Session,
  exchange: Exchange,
  signal: AbortSignal | undefined,
): Promise<void> {
  return signal === undefined ? exchange.done : untilDoneOrCancelled(session, exchange, signal);
}
