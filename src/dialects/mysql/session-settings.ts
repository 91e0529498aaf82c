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

export const APPLY_SETTINGS = SETTINGS.map(([name, value]) => `@@session.${name} = ${value}`).join(", ");
export const SAVE_SETTINGS = SAVED.map((name) => `@rowcast_${name} = @@session.${name}`).join(", ");
export const RESTORE_SETTINGS = [
  ...SAVED.map((name) => `@@session.${name} = @rowcast_${name}`),
  ...SAVED.map((name) => `@rowcast_${name} = null`),
].join(", ");

/** Whether text that is not a plain read or write may change one of the settings. */
export function mayUnsettle(text: string): boolean {
  return /\b(?:time_zone|sql_mode|names|charset|character|character_set_\w+|lc_messages|autocommit|max_sort_length)\b/i.test(
    text,
  );
}

/** A prepared statement keeps the database and the `sql_mode` that it was prepared in. */
export function mayOutdatePrepared(text: string): boolean {
  return /\b(?:use|set)\b/i.test(text);
}
