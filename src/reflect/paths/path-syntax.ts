import { kindOf, show } from "../../base/show.ts";
import { DEEPEST_NESTING } from "../../columns/json-text.ts";
import { RowcastError } from "../../errors.ts";

/** A member's name, or a position in a list. */
export type Step = string | number;

/** The position that `[*]` is parsed as. */
export const EVERY_ITEM = -1;

const NAME = /[^.[\]]+/y;
const POSITION = /\[(\d{1,9}|\*)\]/y;
const REFUSED_NAMES = new Set([
  "__proto__",
  "constructor",
  "prototype",
  "__defineGetter__",
  "__defineSetter__",
  "__lookupGetter__",
  "__lookupSetter__",
]);

export function invalidPath(path: string, reason: string): RowcastError {
  return new RowcastError("INVALID_PATH", `The path ${show(path)} ${reason}.`);
}

function matchAt(pattern: RegExp, path: string, at: number): RegExpExecArray | null {
  pattern.lastIndex = at;
  return pattern.exec(path);
}

/** Reads `["any name"]`, where the name is a JSON string. */
function quotedStep(path: string, at: number): [Step, number] | undefined {
  let end = at + 2;
  while (end < path.length && path[end] !== '"') end += path[end] === "\\" ? 2 : 1;
  try {
    return path[end + 1] === "]" ? [JSON.parse(path.slice(at + 1, end + 1)), end + 2] : undefined;
  } catch {
    return undefined;
  }
}

/** The step that starts at `at`, and where it ends. */
function stepAt(path: string, at: number): [Step, number] | undefined {
  if (path.startsWith('["', at)) return quotedStep(path, at);
  const position = matchAt(POSITION, path, at);
  if (position) return [position[1] === "*" ? EVERY_ITEM : Number(position[1]), at + position[0].length];
  if (at > 0 && path[at] !== ".") return undefined;
  const name = matchAt(NAME, path, at === 0 ? 0 : at + 1);
  return name ? [name[0], name.index + name[0].length] : undefined;
}

/** The steps of `a.b[0]["c.d"]`, in one pass over the text. */
export function parsePath(path: unknown, wildcardsAllowed = false): Step[] {
  if (typeof path !== "string")
    throw new RowcastError("INVALID_PATH", `A path must be text such as "a.b[0]", got ${kindOf(path)}.`);
  const steps: Step[] = [];
  let at = 0;
  do {
    const [step, end] = stepAt(path, at) ?? [];
    if (step === undefined || (step === EVERY_ITEM && !wildcardsAllowed))
      throw invalidPath(path, `is malformed at character ${at + 1}. Write it like a.b[0] or a["b.c"]`);
    if (REFUSED_NAMES.has(step as string))
      throw invalidPath(path, `is refused: ${show(step)} leads out of the data and into its class`);
    if (steps.push(step) > DEEPEST_NESTING)
      throw new RowcastError("LIMIT_EXCEEDED", `A path may have at most ${DEEPEST_NESTING} steps.`);
    at = end!;
  } while (at < path.length);
  return steps;
}

/** A step as a position in a list, where `tags.0` means `tags[0]`. */
export function positionOfStep(step: Step): number | undefined {
  return typeof step === "number" ? step : /^\d{1,9}$/.test(step) ? Number(step) : undefined;
}

/** The path one step further, spelled so that `parsePath` reads it back. */
export function extendPath(path: string, step: Step): string {
  if (typeof step === "number") return `${path}[${step}]`;
  if (step === "" || /[.[\]]/.test(step)) return `${path}[${JSON.stringify(step)}]`;
  return path === "" ? step : `${path}.${step}`;
}
