// If another node wins a conflict just as the answer to a prepare is sent, Galera rolls the transaction
// back and never says so. Later statements would commit one by one, and COMMIT would succeed.

import { errnoOf, lostToAnotherNode } from "../../../dialects/mysql/errors.ts";
import type { StatementKind } from "../../../dialects/mysql/statement-shape.ts";
import { AUTOCOMMIT, IN_TRANSACTION, type Reply } from "./protocol.ts";
import type { Session } from "./session.ts";

const NO_SUCH_SAVEPOINT = 1305;

/** For use between a prepare and its statement's run. */
export async function checkTransactionSurvived(session: Session, text: string): Promise<void> {
  await session.ping();
  if ((session.status & IN_TRANSACTION) === 0) throw lostToAnotherNode(text);
}

/**
 * For a `run` that prepares and executes in one step, with no room for a check in between. Without
 * autocommit the statement cannot commit by itself, and a savepoint that is gone shows the rollback.
 */
export async function runGuarded(
  session: Session,
  text: string,
  kind: StatementKind,
  run: () => Promise<Reply>,
): Promise<Reply> {
  if (session.status & AUTOCOMMIT) await session.suspendAutocommit();
  await session.query("savepoint rowcast_prepare");
  const running = run();
  await running.catch(() => {});
  try {
    await session.query("release savepoint rowcast_prepare");
  } catch (error) {
    if (errnoOf(error) !== NO_SUCH_SAVEPOINT) throw error;
    await session.query("rollback");
    // A procedure may have committed, so it must not be retried. The caller reports the ended transaction.
    if (kind !== "call") throw lostToAnotherNode(text);
  }
  return running;
}
