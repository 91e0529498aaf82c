import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { dialectOf, withBareConnection } from "./bare-connection.ts";

const SCRIPTS = {
  postgres: {
    file: "Chinook_PostgreSql.sql",
    endOfPreamble: /^\\c chinook;?\s*$/m,
    // Four track names hold a backslash, which neither script escapes.
    literalBackslashes: "set standard_conforming_strings = on",
  },
  mysql: {
    file: "Chinook_MySql.sql",
    endOfPreamble: /^USE `Chinook`;\s*$/m,
    literalBackslashes: "set session sql_mode = concat(@@sql_mode, ',NO_BACKSLASH_ESCAPES')",
  },
} as const;

/** The statements that fill an empty database. */
export async function chinookScript(dialect: keyof typeof SCRIPTS, samplesFolder: string): Promise<string> {
  const { file, endOfPreamble } = SCRIPTS[dialect];
  const path = join(samplesFolder, "chinook", file);
  // The preamble drops and recreates the database named chinook, so it must never run.
  const [, body, ...extra] = (await readFile(path, "utf8")).split(endOfPreamble);
  if (body === undefined || extra.length > 0) {
    throw new Error(`${path} is not the expected script: exactly one line must match ${endOfPreamble}.`);
  }
  return body;
}

/** Loads Chinook into the empty database at `url`. `samplesFolder` is the folder that holds `chinook/`. */
export async function loadChinook(url: string, samplesFolder: string): Promise<void> {
  if (/^\/chinook$/i.test(decodeURIComponent(new URL(url).pathname))) {
    throw new Error("A database named chinook may be someone's own. Load into a scratch database.");
  }
  const body = await chinookScript(dialectOf(url), samplesFolder);
  await withBareConnection(url, async (query) => {
    await query(SCRIPTS[dialectOf(url)].literalBackslashes);
    await query(body);
  });
}
