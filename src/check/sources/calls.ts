import type { Node } from "@babel/types";
import { isPlainObject } from "../../base/objects.ts";
import { ColumnType } from "../../columns/column-type.ts";
import { RowTarget } from "../../mapping/target.ts";
import { Fragment } from "../../sql/fragment.ts";
import { type Call, calleeName, isMember, type SourceFile, textOf, unwrapped } from "./syntax/source-file.ts";
import { Path, renewAllowance } from "./values/choice.ts";
import { conditionsAt } from "./values/control-flow.ts";
import type { Evaluator } from "./values/evaluator.ts";
import { kindOfUnknown, quoted, Unknown, Unresolved, type Value } from "./values/value.ts";

/** What a method takes before its statement, and whether that may be several statements. */
export interface Signature {
  readonly targets: "none" | "one" | "list";
  readonly isScript: boolean;
}

const WITH_TARGET: Signature = { targets: "one", isScript: false };
const SIGNATURES = new Map<string, Signature>([
  ["query", WITH_TARGET],
  ["one", WITH_TARGET],
  ["maybeOne", WITH_TARGET],
  ["stream", WITH_TARGET],
  ["queryMultiple", { targets: "list", isScript: true }],
  ["table", { targets: "none", isScript: false }],
  ["execute", { targets: "none", isScript: false }],
  ["tables", { targets: "none", isScript: true }],
  ["script", { targets: "none", isScript: true }],
]);

/** A file without one of these needs no parsing, unless another imports it. */
export const MAY_MATTER = new RegExp(`\\b(?:${[...SIGNATURES.keys()].join("|")}|defineEntity|variant)\\b`);
const LOOKS_LIKE_SQL = /^\s*(?:select\s|with\s|insert\s+into\s|update\s[\s\S]*\sset\s|delete\s+from\s)/i;
const IGNORE_COMMENT = /(?:\/\/|\/\*)\s*rowcast-ignore\b/;
const MOST_VALUES_SAMPLED = 16;

/** A call that runs SQL through rowcast. */
export interface FoundCall {
  /** Of the method's name, from 1. */
  readonly line: number;
  readonly column: number;
  readonly signature: Signature;
  readonly target: Value;
  /** The statement and what follows it. */
  readonly rest: readonly Value[];
  /** What is true wherever the call is reached. */
  readonly conditions: readonly Value[];
  /** Why it cannot be checked at all. */
  readonly obstacle?: string;
}

/** A few of the values that something can have. */
function samplesOf(value: Value): Value[] {
  const samples: Value[] = [];
  try {
    for (const path of Path.all()) if (samples.push(path.settle(value)) === MOST_VALUES_SAMPLED) break;
  } catch (error) {
    if (!(error instanceof Unresolved || error instanceof RangeError)) throw error;
    samples.push(new Unknown("it"));
    renewAllowance();
  }
  return samples;
}

function isFragment(value: Value): boolean {
  return value instanceof Fragment || kindOfUnknown(value) === "fragment";
}

function isTarget(value: Value): boolean {
  const parts = Array.isArray(value) || isPlainObject(value) ? Object.values(value) : [value];
  return parts.some((part) => part instanceof ColumnType || part instanceof RowTarget);
}

/** The calls of a file that are rowcast's: by what they are called on, or else by what they are given. */
export function* callsIn(evaluator: Evaluator, file: SourceFile): Generator<FoundCall> {
  const lines = IGNORE_COMMENT.test(file.text) ? file.text.split(/\r\n?|\n/) : [];
  for (const call of file.calls) {
    const callee = unwrapped(call.callee);
    const signature = SIGNATURES.get(calleeName(call) ?? "");
    if (signature === undefined || !isMember(callee) || call.arguments.length === 0) continue;
    const { line, column } = callee.property.loc!.start;
    const isIgnored = (at: number): boolean =>
      IGNORE_COMMENT.test(lines[at - 1] ?? "") || /^\s*\/[/*]\s*rowcast-ignore\b/.test(lines[at - 2] ?? "");
    if (isIgnored(line) || isIgnored(call.loc!.start.line)) continue;
    evaluator.startCall();
    const found = examine(evaluator, call, callee.object, signature);
    if (found !== undefined) yield { line, column: column + 1, signature, ...found };
  }
}

function examine(
  evaluator: Evaluator,
  call: Call,
  receiver: Node,
  { targets }: Signature,
): Pick<FoundCall, "target" | "rest" | "conditions" | "obstacle"> | undefined {
  const receivers = samplesOf(evaluator.value(receiver, undefined));
  const isDatabase = receivers.some((one) => kindOfUnknown(one) === "database");
  const given = evaluator.list(call.arguments, undefined, textOf(call));
  if (!Array.isArray(given)) {
    const obstacle = "its arguments are spread from a list that is known only when the program runs";
    return isDatabase ? { target: undefined, rest: [], conditions: [], obstacle } : undefined;
  }
  const target = targets === "none" ? undefined : given[0];
  const rest = targets === "none" ? given : given.slice(1);
  const statements = samplesOf(rest[0]);
  const found = (): ReturnType<typeof examine> => ({
    target,
    rest,
    conditions: conditionsAt(evaluator, call, undefined),
  });
  if (isDatabase || statements.some(isFragment)) return found();
  if (!receivers.some((one) => one instanceof Unknown && one.type === undefined))
    return samplesOf(target).some(isTarget) ? found() : undefined;

  // Nothing says what the receiver is.
  const hasSql = statements.some((one) => typeof one === "string" && LOOKS_LIKE_SQL.test(one));
  const samples = samplesOf(target).flat();
  if (samples.some(isTarget) || (hasSql && samples.some((one) => typeof one === "function"))) return found();
  if (!hasSql || samples.some((one) => typeof one === "string")) return undefined;
  const obstacle = `nothing says whether ${quoted(textOf(receiver))} is a rowcast database. Give it a type, or write the statement with the sql tag`;
  return { target, rest, conditions: [], obstacle };
}
