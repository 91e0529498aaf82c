import { BoundedCache } from "../base/bounded-cache.ts";
import { onlyReads } from "./effect.ts";
import { type Syntax, significantTokens } from "./lexer.ts";
import { LONGEST_CACHED_SQL } from "./render.ts";

/** The words that may stand before a parenthesis: SQL's own, types, and built-in functions that neither write nor wait. */
const HARMLESS_CALLS = new Set(
  `select from join on using where and or not in exists any all some as values lateral union intersect except
  when then else case by having over filter group distinct between like ilike is limit offset cast row array materialized
  numeric decimal varchar char timestamp timestamptz time
  count sum min max avg bool_and bool_or array_agg string_agg json_agg jsonb_agg row_number rank dense_rank lag lead
  coalesce nullif greatest least abs round floor ceil lower upper length char_length trim substring concat replace
  now extract date_trunc to_char unnest to_json to_jsonb row_to_json json_build_object jsonb_build_object`.split(
    /\s+/,
  ),
);
const MOST_CACHED_TEXTS = 1000;
const known = new BoundedCache<string, boolean>(MOST_CACHED_TEXTS);

/** Whether a statement's own words only read, and call nothing but harmless functions. A view that it reads still might. */
export function isPureRead(text: string, syntax: Syntax): boolean {
  if (text.length > LONGEST_CACHED_SQL) return false;
  const cached = known.get(text);
  if (cached !== undefined) return cached;
  const tokens = [...significantTokens(text, syntax)];
  const callsOther = tokens.some(
    ({ kind, text: word }, at) =>
      kind !== "symbol" &&
      tokens[at + 1]?.text === "(" &&
      (!HARMLESS_CALLS.has(word) || tokens[at - 1]?.text === "."),
  );
  return known.set(text, !callsOther && onlyReads(text, syntax));
}
