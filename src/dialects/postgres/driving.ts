import { QueryError, RowcastError } from "../../errors.ts";
import { effectOf, plainlyWrites } from "../../sql/effect.ts";
import { significantTokens } from "../../sql/lexer.ts";
import type { DriverRules } from "../database-dialect.ts";
import { translateError } from "./errors.ts";
import { POSTGRES_SYNTAX, statementsOf } from "./syntax.ts";
import { bindValues, canBeDescribed, dependsOnType } from "./values/parameters.ts";

/** Pairs each of the type ids in $1 with the type under it, if it is a domain, or else with itself. */
export const BASE_TYPES_SQL = `with recursive chain(declared, id) as (
    select id, id from pg_catalog.unnest($1::oid[]) id
    union all
    select declared, t.typbasetype from chain join pg_catalog.pg_type t on t.oid = id where t.typtype = 'd')
  select declared, id from chain join pg_catalog.pg_type t on t.oid = id where t.typtype <> 'd'`;

export function isRowStatement(text: string): boolean {
  return effectOf(text, POSTGRES_SYNTAX) === "rows";
}

/** Whether a text is one statement of the kinds that PREPARE takes. */
export function isPreparable(text: string): boolean {
  return (isRowStatement(text) || /^\s*table\b/i.test(text)) && statementsOf(text).length === 1;
}

const VERBS = /^(?:select|values|table|insert|update|delete|merge)$/;

/** Whether a statement gives rows, as far as its words tell. */
export function mayGiveRows(text: string): boolean {
  let depth = 0;
  const words: string[] = [];
  for (const token of significantTokens(text, POSTGRES_SYNTAX)) {
    if (token.text === "(") depth++;
    else if (token.text === ")") depth--;
    else if (depth === 0) words.push(token.text);
  }
  if (!isRowStatement(text)) return /^(?:table|show|explain|fetch|call|execute)$/.test(words[0] ?? "");
  const verb = words.find((word) => VERBS.test(word)) ?? "select";
  return /^(?:select|values|table)$/.test(verb) || words.includes("returning");
}

/** A query with the same columns that reads no row, for a driver that cannot ask for a statement's columns alone. */
export function withoutRows(text: string): string {
  if (isPreparable(text) && !plainlyWrites(text, POSTGRES_SYNTAX))
    return `select * from (${statementsOf(text)[0]}) described limit 0`;
  throw new RowcastError(
    "UNSUPPORTED",
    "On pg's documented API, only a query's columns can be found without running it.",
  );
}

/** Refuses a COPY to or from the client, which no driver carries. */
export function refuseCopy(text: string): void {
  if (!/\bstd(?:in|out)\b/i.test(text)) return;
  const words = Array.from(significantTokens(text, POSTGRES_SYNTAX), (token) => token.text);
  const direction = words[0] === "copy" && /\b(from|to) std(?:in|out)\b/.exec(words.join(" "))?.[1];
  if (!direction) return;
  const message =
    direction === "from"
      ? "rowcast sends no COPY data. Use insertMany()."
      : "rowcast reads no COPY data. Use stream() with a SELECT.";
  throw new QueryError("QUERY_FAILED", message, { sql: text });
}

export const postgresDriving: DriverRules = {
  beginSql: ({ isolation, readOnly }) => [
    `begin${isolation ? ` isolation level ${isolation}` : ""}${readOnly ? " read only" : ""}`,
  ],
  setUpSql: "set DateStyle = ISO; set bytea_output = hex; set extra_float_digits = 3",
  async plainValues(statement, inferTypes) {
    const needsTypes = statement.values.some(dependsOnType) && canBeDescribed(statement);
    return bindValues(statement, needsTypes ? await inferTypes?.() : undefined);
  },
  translateError,
};
