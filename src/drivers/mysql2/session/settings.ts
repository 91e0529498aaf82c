import { APPLY_SETTINGS, RESTORE_SETTINGS, SAVE_SETTINGS } from "../../../dialects/mysql/session-settings.ts";
import { AUTOCOMMIT, IN_TRANSACTION } from "./protocol.ts";
import type { Session } from "./session.ts";

/**
 * Gives a session our settings, and with `save` returns the statement that puts its own back.
 * A transaction that someone left open is rolled back: our writes would never commit in it.
 */
export async function applySettings(session: Session, save: boolean): Promise<string | undefined> {
  await session.query(save ? `set ${SAVE_SETTINGS}, ${APPLY_SETTINGS}` : `set ${APPLY_SETTINGS}`);
  if (session.status & IN_TRANSACTION) await session.query("rollback");
  const hadAutocommit = (session.status & AUTOCOMMIT) !== 0;
  if (!hadAutocommit) await session.query("set autocommit = 1");
  return save ? `set ${RESTORE_SETTINGS}, autocommit = ${hadAutocommit ? 1 : 0}` : undefined;
}
