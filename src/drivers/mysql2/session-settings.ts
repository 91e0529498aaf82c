import { APPLY_SETTINGS, RESTORE_SETTINGS, SAVE_SETTINGS } from "../../dialects/mysql/session-settings.ts";
import { AUTOCOMMIT, IN_TRANSACTION } from "./internals/replies.ts";
import type { Link } from "./link.ts";

/**
 * Gives a session our settings, and with `save` returns the statement that puts its own back.
 * A transaction that someone left open is rolled back: our writes would never commit in it.
 */
export async function applySettings(link: Link, save: boolean): Promise<string | undefined> {
  await link.query(save ? `set ${SAVE_SETTINGS}, ${APPLY_SETTINGS}` : `set ${APPLY_SETTINGS}`);
  if (link.status & IN_TRANSACTION) await link.query("rollback");
  const hadAutocommit = (link.status & AUTOCOMMIT) !== 0;
  if (!hadAutocommit) await link.query("set autocommit = 1");
  return save ? `set ${RESTORE_SETTINGS}, autocommit = ${hadAutocommit ? 1 : 0}` : undefined;
}
