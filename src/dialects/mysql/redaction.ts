import type { Statement } from "../../sql/notation.ts";
import type { ServerError } from "./server-error.ts";
import { MOST_PARAMETERS } from "./values/parameters.ts";

const HIDDEN = "…";
const DUPLICATES = new Set([1062, 1586]);
const SYNTAX_ERROR = 1064;
/** Raised by SIGNAL, in the words of the trigger or procedure. */
const SIGNALLED = 1644;
/** Failures whose messages quote only names. Any other may quote a value, in whole or in part. */
const QUOTING_NAMES = new Set([
  1020, 1044, 1046, 1048, 1049, 1050, 1051, 1052, 1054, 1055, 1060, 1066, 1109, 1110, 1140, 1142, 1143, 1146,
  1176, 1235, 1264, 1265, 1267, 1270, 1271, 1305, 1356, 1364, 1370, 1406, 1442, 1451, 1452, 3105, 3819, 4025,
]);
/** What may follow the quoted value. */
const PLACE = / for (?:key '[^']*'|column (?:'[^']*'|`[^']*`) at row \d+|function \w+)$/;
/** Shorter values would match parts of ordinary words. */
const SHORTEST_SOUGHT = 4;

function hideQuoted(message: string): string {
  const place = PLACE.exec(message)?.[0] ?? "";
  const head = message.slice(0, message.length - place.length);
  const first = head.search(/(?<!\w)['"]/);
  // The server cuts a long message short, so the closing quote may be missing.
  return first < 0 ? message : `${head.slice(0, first)}'${HIDDEN}'${place}`;
}

/** The server's message without the parameter values, or the values of other rows, that it quotes. */
export function withoutValues({ errno, message }: ServerError, { values }: Statement): string {
  if (DUPLICATES.has(errno)) return hideQuoted(message);
  if (values.length === 0 || QUOTING_NAMES.has(errno)) return message;
  // A syntax error quotes the text, which holds values only if there were too many to bind.
  if (errno === SYNTAX_ERROR) return values.length > MOST_PARAMETERS ? hideQuoted(message) : message;
  let shown = errno === SIGNALLED ? message : hideQuoted(message);
  for (const value of values) {
    const text = typeof value === "object" ? "" : String(value);
    if (text.length >= SHORTEST_SOUGHT) shown = shown.replaceAll(text, HIDDEN);
  }
  return shown;
}
