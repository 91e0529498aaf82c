import type { Link } from "./link.ts";
import { AUTOCOMMIT, IN_TRANSACTION } from "./internals/replies.ts";

/** How much of a value the server sorts by. Its default is 1,024. */
export const SORTED_BYTES = 8192;

function atLeast(variable: string, least: number): string {
  return `cast(greatest(@@session.${variable}, ${least}) as unsigned)`;
}

/** The session variables that exact cells rest on. The server's other modes stay, since the user's SQL may need them. */
const SETTINGS = Object.entries({
  // TIMESTAMP is converted through this zone, and DATETIME is not.
  time_zone: "'+00:00'",
  sql_mode:
    "concat(replace(replace(@@session.sql_mode, 'EMPTY_STRING_IS_NULL', ''), 'PAD_CHAR_TO_FULL_LENGTH', ''), ',STRICT_ALL_TABLES,NO_AUTO_VALUE_ON_ZERO')",
  character_set_client: "utf8mb4",
  character_set_results: "utf8mb4",
  character_set_connection: "utf8mb4",
  // Errors are taken apart by their wording.
  lc_messages: "'en_US'",
  // By default the server hangs up on a stream whose reader pauses for a minute.
  net_write_timeout: "86400",
  max_sort_length: atLeast("max_sort_length", SORTED_BYTES),
  // A sort fails unless 15 rows' keys fit. With MariaDB's default of 2 MB raised eightfold too, as many columns do.
  sort_buffer_size: atLeast("sort_buffer_size", 2048 * SORTED_BYTES),
});

/** Setting a collation sets its character set too. */
const SAVED = SETTINGS.map(([name]) => (name === "character_set_connection" ? "collation_connection" : name));

const APPLY = SETTINGS.map(([name, value]) => `@@session.${name} = ${value}`).join(", ");
const SAVE = SAVED.map((name) => `@rowcast_${name} = @@session.${name}`).join(", ");
const RESTORE = [
  ...SAVED.map((name) => `@@session.${name} = @rowcast_${name}`),
  ...SAVED.map((name) => `@rowcast_${name} = null`),
].join(", ");

/** Whether text that is not a plain read or write may change one of the settings. */
export function mayUnsettle(text: string): boolean {
  return /\b(?:time_zone|sql_mode|names|charset|character|character_set_\w+|lc_messages|autocommit|max_sort_length)\b/i.test(
    text,
  );
}

/**
 * Gives a session our settings, and with `save` returns the statement that puts its own back.
 * A transaction that someone left open is rolled back: our writes would never commit in it.
 */
export async function applySettings(link: Link, save: boolean): Promise<string | undefined> {
  await link.query(save ? `set ${SAVE}, ${APPLY}` : `set ${APPLY}`);
  if (link.status & IN_TRANSACTION) await link.query("rollback");
  const hadAutocommit = (link.status & AUTOCOMMIT) !== 0;
  if (!hadAutocommit) await link.query("set autocommit = 1");
  return save ? `set ${RESTORE}, autocommit = ${hadAutocommit ? 1 : 0}` : undefined;
}
