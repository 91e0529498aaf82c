import { RowcastError } from "../errors.ts";
import { listNames, suggestion } from "./names.ts";
import { isRecord } from "./objects.ts";
import { kindOf, show } from "./show.ts";

/** What one option accepts. */
export interface OptionRule {
  readonly expected: string;
  accepts(value: unknown): boolean;
}

export type OptionRules = Readonly<Record<string, OptionRule>>;

/** Node runs a longer timer at once. */
export const LONGEST_TIMER_MS = 2 ** 31 - 1;

export const aBoolean: OptionRule = { expected: "true or false", accepts: (v) => typeof v === "boolean" };
export const aString: OptionRule = { expected: "a string", accepts: (v) => typeof v === "string" };
export const aName: OptionRule = { expected: "a name", accepts: (v) => typeof v === "string" && v !== "" };
export const aFunction: OptionRule = { expected: "a function", accepts: (v) => typeof v === "function" };
export const anObject: OptionRule = { expected: "an object", accepts: isRecord };
export const aSignal: OptionRule = { expected: "an AbortSignal", accepts: (v) => v instanceof AbortSignal };
/** For an option whose value is checked where it is used. */
export const anything: OptionRule = { expected: "anything", accepts: () => true };

export function aWholeNumber(least: number, most: number = Number.MAX_SAFE_INTEGER): OptionRule {
  return {
    expected: `a whole number from ${least}${most === Number.MAX_SAFE_INTEGER ? "" : ` to ${most}`}`,
    accepts: (value) => Number.isInteger(value) && (value as number) >= least && (value as number) <= most,
  };
}

export function oneOf(...choices: readonly unknown[]): OptionRule {
  return { expected: choices.map(show).join(" or "), accepts: (value) => choices.includes(value) };
}

export function aListOf(rule: OptionRule): OptionRule {
  return {
    expected: `an array, each item ${rule.expected}`,
    accepts: (value) => Array.isArray(value) && value.every((item) => rule.accepts(item)),
  };
}

export function either(...rules: readonly OptionRule[]): OptionRule {
  return {
    expected: rules.map((rule) => rule.expected).join(", or "),
    accepts: (value) => rules.some((rule) => rule.accepts(value)),
  };
}

/** Refuses unknown options and wrong values. An undefined value counts as not given. */
export function checkOptions(owner: string, options: unknown, rules: OptionRules): void {
  if (options === undefined) return;
  if (!isRecord(options)) {
    throw new RowcastError(
      "INVALID_OPTION",
      `The options of ${owner} must be an object, got ${kindOf(options)}.`,
    );
  }
  for (const name of Object.keys(options)) {
    if (!Object.hasOwn(rules, name)) {
      const known = Object.keys(rules);
      throw new RowcastError(
        "INVALID_OPTION",
        `${owner} has no option ${show(name)}.${suggestion(name, known)} Its options are: ${listNames(known)}.`,
      );
    }
    const value = options[name];
    const rule = rules[name]!;
    if (value !== undefined && !rule.accepts(value)) {
      throw new RowcastError(
        "INVALID_OPTION",
        `The option "${name}" of ${owner} must be ${rule.expected}, got ${show(value)}.`,
      );
    }
  }
}

/** Refuses a wrong argument in the definition of a column, an entity or a relation. */
export function checkDefinition(what: string, value: unknown, rule: OptionRule): void {
  if (rule.accepts(value)) return;
  throw new RowcastError("INVALID_DEFINITION", `${what} must be ${rule.expected}, got ${show(value)}.`);
}
