import { parseArrayLiteral } from "../../columns/array-literal.ts";
import { messageOf } from "../../errors.ts";
import type { Parameter, Statement } from "../../sql/notation.ts";
import { isServerError, type ServerError } from "./server-error.ts";
import { textOf } from "./values/parameters.ts";

const HIDDEN = "…";
const WORD_CHARACTER = /[\p{L}\p{N}_]/u;
/** These hold names and numbers. A library may also attach its client, with the password, to an error. */
const KEPT_FIELDS = [
  ...["code", "severity", "position", "schema", "table", "column", "dataType", "constraint", "routine"],
  ...["errno", "syscall", "address", "port"],
];
/** The classes of error whose detail quotes rows or values. */
const DETAIL_HAS_DATA = /^(?:22|23|44)/;

function* textsOf(value: Parameter): Generator<string> {
  if (value === null) return;
  if (Array.isArray(value)) for (const item of value) yield* textsOf(item);
  else {
    yield textOf(value);
    // A bulk insert sends each column as an array literal.
    if (typeof value === "string") yield* textsOf(parseArrayLiteral(value) ?? null);
  }
}

function withoutValue(text: string, value: string): string {
  return text.replaceAll(value, (found, at: number) =>
    WORD_CHARACTER.test((text[at - 1] ?? "") + (text[at + found.length] ?? "")) ? found : HIDDEN,
  );
}

function withoutValues(text: string, { code, routine }: ServerError, statement: Statement): string {
  if (statement.values.length === 0) return text;
  const isRaised = routine === "exec_stmt_raise";
  // The server's own words for these hold only names.
  if (!isRaised && /^(?:23|25|40|55|57)/.test(code)) return text;
  // What it quotes in a data error may be a part of a value, or another spelling.
  if (!isRaised && code.startsWith("22")) return text.replace(/".*"/s, `"${HIDDEN}"`);
  const shown = new Set<string>();
  for (const value of textsOf(statement.values))
    if (value.trim() !== "" && text.includes(value)) shown.add(value);
  return [...shown]
    .filter((value) => isRaised || (text.includes(`"${value}"`) && !statement.text.includes(value)))
    .sort((a, b) => b.length - a.length)
    .reduce(withoutValue, text);
}

/** A copy of a failure that is safe to log: it has no password, and none of the statement's values. */
export function redacted(failure: unknown, statement?: Statement): Error & Partial<ServerError> {
  const fields = Object(failure) as Record<string, unknown>;
  const kept = KEPT_FIELDS.filter((name) => fields[name] !== undefined).map((name) => [name, fields[name]]);
  if (!isServerError(failure) || statement === undefined) {
    // When every address of a host refuses, Node's error has no message of its own.
    const message =
      failure instanceof AggregateError ? failure.errors.map(messageOf).join("; ") : messageOf(failure);
    return Object.assign(new Error(message), Object.fromEntries(kept));
  }
  const { message, detail, hint, code } = failure;
  if (detail && !DETAIL_HAS_DATA.test(code)) kept.push(["detail", withoutValues(detail, failure, statement)]);
  if (hint) kept.push(["hint", withoutValues(hint, failure, statement)]);
  return Object.assign(new Error(withoutValues(message, failure, statement)), Object.fromEntries(kept));
}
