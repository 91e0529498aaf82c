import { RowcastError } from "../../errors.ts";
import type { MappingOptions, Target } from "../../mapping/target.ts";
import type { Queryable } from "../../query/queryable.ts";
import { effectOf } from "../../sql/effect.ts";
import { significantTokens } from "../../sql/lexer.ts";
import type { Statement } from "../../sql/notation.ts";
import { splitStatement } from "../../sql/statements.ts";
import { checkStatement } from "../check-statement.ts";
import type { Problem } from "../problem.ts";
import type { FoundCall } from "./calls.ts";
import type { Evaluator } from "./values/evaluator.ts";
import { Unresolved } from "./values/value.ts";
import { MOST_VARIANTS, type Variant, variantsOf } from "./variants.ts";

/** A problem of a statement or, with the kind "unchecked", the reason why a call was passed over. */
export interface CallProblem extends Pick<Problem, "severity" | "message"> {
  readonly kind: Problem["kind"] | "unchecked";
}

const CHANGES_SCHEMA = /^(?:create|alter|drop|rename|attach|detach|use)$/;
const BEFORE_TABLE = /^(?:from|join|into|update|using|table|truncate|,)$/;
const TEMPORARY_TABLE = /\bcreate\s+temp(?:orary)?\s+(?:table|view)\s+(?:if\s+not\s+exists\s+)?["`]?(\w+)/gi;

export function unchecked(what: string, reason: string): CallProblem {
  return {
    kind: "unchecked",
    severity: "warning",
    message: `${what} was not checked: ${reason.replace(/\.$/, "")}.`,
  };
}

/** Checks calls against a database, each variant of each. */
export class CallChecker {
  readonly #db: Queryable;
  readonly #evaluator: Evaluator;
  /** The names of the temporary tables that the calls create, in lower case. The database has none of them. */
  readonly #temporary = new Set<string>();

  constructor(db: Queryable, evaluator: Evaluator) {
    this.#db = db;
    this.#evaluator = evaluator;
  }

  /** Works out a call's statements, and gives the function that checks them once every call has been planned. */
  plan(call: FoundCall): () => Promise<CallProblem[]> {
    if (call.obstacle !== undefined) return async () => [unchecked("The call", call.obstacle!)];
    const { variants, isComplete } = variantsOf(this.#evaluator, call, this.#db.session.engine);
    for (const { statement } of variants)
      if (!(statement instanceof Error))
        for (const [, name] of statement.text.matchAll(TEMPORARY_TABLE))
          this.#temporary.add(name!.toLowerCase());
    return async () => {
      const found = new Map<string, { problem: CallProblem; variants: Set<Variant> }>();
      for (const variant of variants)
        for (const { kind, severity, message } of await this.#check(call, variant)) {
          if (!found.has(message))
            found.set(message, { problem: { kind, severity, message }, variants: new Set() });
          found.get(message)!.variants.add(variant);
        }
      const problems = Array.from(found.values(), ({ problem, variants: affected }) => {
        if (affected.size === variants.length) return problem;
        return { ...problem, message: `${problem.message} (When ${conditionOf(affected, variants)}.)` };
      });
      const excess = `its conditions combine in more than ${MOST_VARIANTS} ways, and only that many are tried`;
      return isComplete ? problems : [...problems, unchecked("Part of the call", excess)];
    };
  }

  async #check({ signature }: FoundCall, { statement, reading }: Variant): Promise<CallProblem[]> {
    if (statement instanceof Unresolved) return [unchecked("The statement", statement.message)];
    if (statement instanceof RowcastError) return [refusal(statement)];
    const { dialect } = this.#db.session.engine;
    const parts = signature.isScript ? splitStatement(statement, dialect) : [statement];
    const words = parts.map(({ text }) =>
      Array.from(significantTokens(text, dialect.syntax), (token) => token.text),
    );
    if (words.some(([first = ""]) => CHANGES_SCHEMA.test(first)))
      return [
        unchecked("The statement", "it changes the schema, so it may not fit the database as it is now"),
      ];
    const temporary = words
      .flat()
      .map((word) => word.replace(/^["`]|["`]$/g, "").toLowerCase())
      .find((word, at, all) => this.#temporary.has(word) && BEFORE_TABLE.test(all[at - 1] ?? ""));
    if (temporary !== undefined)
      return [
        unchecked(
          "The statement",
          `${temporary} is a temporary table, which exists only when the program runs`,
        ),
      ];

    const problems: CallProblem[] = [];
    let targets = reading instanceof Unresolved ? [] : reading.targets;
    if (reading instanceof Unresolved) problems.push(unchecked("The target", reading.message));
    const givesRows = words.map((part) => signature.targets === "one" || givesResultSet(part));
    if (signature.targets === "list" && targets.length > 0) {
      const sets = givesRows.filter(Boolean).length;
      if (words.some(([first]) => first === "call" || first === "execute")) {
        problems.push(unchecked("The target", "a procedure's result sets are known only when it runs"));
        targets = [];
      } else if (sets !== targets.length) {
        const message = `The statements give ${sets} result set${sets === 1 ? "" : "s"}, but the list of targets has ${targets.length}.`;
        problems.push({ kind: "column", severity: "error", message });
        targets = [];
      }
    }
    const waiting = [...targets];
    const options = reading instanceof Unresolved ? undefined : reading.options;
    for (const [at, part] of parts.entries()) {
      if (signature.isScript && effectOf(part.text, dialect.syntax) === "transaction") continue;
      const found = await this.#checkOne(givesRows[at] ? waiting.shift() : undefined, part, options);
      const place = parts.length > 1 ? `Statement ${at + 1}: ` : "";
      problems.push(...found.map((problem) => ({ ...problem, message: place + problem.message })));
    }
    return problems;
  }

  async #checkOne(
    target: Target | undefined,
    statement: Statement,
    options?: MappingOptions,
  ): Promise<CallProblem[]> {
    const { library } = this.#evaluator;
    library.lateFailure = undefined;
    let reason: string | undefined;
    try {
      const problems = await checkStatement(this.#db, target, statement, options);
      if (library.lateFailure === undefined) return problems;
    } catch (error) {
      if (target === undefined || !(error instanceof RowcastError) || error.code !== "INVALID_DEFINITION")
        throw error;
      reason = error.message;
    }
    const problem = unchecked("The target", library.lateFailure ?? reason!);
    return [problem, ...(await checkStatement(this.#db, undefined, statement))];
  }
}

/** The error that the call would throw before it reached the database. */
function refusal({ code, message }: RowcastError): CallProblem {
  return { kind: code === "INVALID_PARAMETER" ? "parameter" : "sql", severity: "error", message };
}

/** Whether a statement has columns, by its words outside parentheses. */
function givesResultSet(words: readonly string[]): boolean {
  let depth = 0;
  const outer = words.filter((word) => {
    depth += Number(word === "(") - Number(word === ")");
    return depth === 0;
  });
  if (outer.includes("returning")) return true;
  const verb =
    words[0] === "with"
      ? outer.find((word) => /^(?:select|values|insert|update|delete|merge)$/.test(word))
      : words[0];
  return (
    /^(?:select|values|table|show|explain|describe|pragma|\()$/.test(verb ?? "") && !outer.includes("into")
  );
}

/** A condition under which a problem arises: what the affected variants share if that is enough, else one of them. */
function conditionOf(affected: ReadonlySet<Variant>, all: readonly Variant[]): string {
  const conditions = Array.from(affected, ({ when }) => when);
  const shared = conditions[0]!.filter((part) => conditions.every((other) => other.includes(part)));
  const isEnough = all.every(
    (variant) => affected.has(variant) || !shared.every((part) => variant.when.includes(part)),
  );
  return (isEnough ? shared : conditions[0]!).join(" && ");
}
