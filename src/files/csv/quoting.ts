/** Every usual delimiter is quoted, so that a spreadsheet in another locale cuts no cell in two. */
const SPECIAL = /["\r\n,;\t|]|^\s|\s$|^sep=/i;
const CTRL_Z = "\x1a";

export function needsQuotes(text: string, delimiter: string): boolean {
  return text === "" || SPECIAL.test(text) || text.includes(delimiter) || text.endsWith(CTRL_Z);
}

export function quoted(text: string, delimiter: string): string {
  return needsQuotes(text, delimiter) ? `"${text.replaceAll('"', '""')}"` : text;
}
