import { aListOf, aString, checkOptions } from "../../base/options.ts";
import type { ColumnType } from "../../columns/column-type.ts";
import { type EntityModel, embeddedModel } from "../../entity/model.ts";
import { givenValue } from "../../mapping/values.ts";
import { isCustom } from "../parts.ts";
import { checkHasMembers, memberOfAnyVariant } from "../paths/get-path.ts";
import { EVERY_ITEM, extendPath, parsePath, positionOfStep, type Step } from "../paths/path-syntax.ts";
import { dataMember, isOrdinary, membersOf, modelOfValue, nested, unknownMember } from "../types/members.ts";
import { equalValues, isComparable } from "./equals.ts";

/** One value that differs. A list item or a JSON member that one side lacks is undefined there. */
export interface Change {
  /** Such as `address.line1` or `tags[2]`; "" if the two objects are not of one class. */
  readonly path: string;
  readonly before: unknown;
  readonly after: unknown;
}

/** The options of `diff` and `equals`. */
export interface ComparisonOptions {
  /** Paths to pass over, with all below them. `lines[*].id`, or `lines.id`, means the `id` of every item. */
  readonly ignore?: readonly string[];
}

/** What is left of each ignored path at some place in the data. */
type Ignored = readonly (readonly Step[])[];

/** Refuses a path that the declared types rule out, since a misspelled one would silently ignore nothing. */
function checkIgnored(root: EntityModel, steps: readonly Step[], path: string): void {
  let model: EntityModel | undefined = root;
  let type: ColumnType | undefined;
  for (const step of steps) {
    const isPosition = type?.spec.element !== undefined && positionOfStep(step) !== undefined;
    if (isPosition) type = type!.spec.element;
    else {
      while (type?.spec.element) type = type.spec.element;
      checkHasMembers(type, step, path);
      if (type) model = embeddedModel(type);
      if (model === undefined) return;
      type = memberOfAnyVariant(model, String(step))?.type;
      if (type === undefined) throw unknownMember(model, String(step));
    }
  }
}

function ignoredPaths(owner: string, options: ComparisonOptions | undefined, sides: unknown[]): Ignored {
  checkOptions(owner, options, { ignore: aListOf(aString) });
  const side = sides.flat().find((value) => modelOfValue(value) !== undefined);
  const model = modelOfValue(side);
  return (options?.ignore ?? []).map((path) => {
    const steps = parsePath(path, true);
    if (model) checkIgnored(model, typeof steps[0] === "number" ? steps.slice(1) : steps, path);
    return steps;
  });
}

/** The ignored paths one step down. A name passes through a list to its items. */
function ignoredBelow(ignored: Ignored, step: Step): Ignored {
  return ignored.flatMap((steps) => {
    const first = steps[0]!;
    if (typeof step === "string") return String(first) === step ? [steps.slice(1)] : [];
    const position = positionOfStep(first);
    if (position === undefined) return [steps];
    return position === step || position === EVERY_ITEM ? [steps.slice(1)] : [];
  });
}

interface Pair {
  readonly step: Step;
  readonly a: unknown;
  readonly b: unknown;
  readonly type: ColumnType | undefined;
  /** One side has no such item or key at all. */
  readonly isOneSided?: boolean;
}

/** The parts of two values side by side; undefined unless both are lists, or objects of one class. */
function pairsOf(a: unknown, b: unknown, type: ColumnType | undefined): Pair[] | undefined {
  if (isCustom(type)) return undefined;
  if (Array.isArray(a) && Array.isArray(b)) {
    return Array.from({ length: Math.max(a.length, b.length) }, (_, step) => ({
      step,
      a: a[step],
      b: b[step],
      type: type?.spec.element,
      isOneSided: step >= a.length || step >= b.length,
    }));
  }
  const model = modelOfValue(a, type);
  if (model !== modelOfValue(b, type)) return undefined;
  if (model !== undefined) {
    return membersOf(model).flatMap((member) => {
      const [x, y] = [givenValue(member, a as object), givenValue(member, b as object)];
      return isComparable(member, x, y) ? { step: member.key, a: x, b: y, type: member.type } : [];
    });
  }
  if (!isOrdinary(a) || !isOrdinary(b)) return undefined;
  return [...new Set([...Object.keys(a), ...Object.keys(b)])].map((step) => ({
    step,
    a: dataMember(a, step),
    b: dataMember(b, step),
    type: undefined,
    isOneSided: Object.hasOwn(a, step) !== Object.hasOwn(b, step),
  }));
}

class Differences {
  readonly changes: Change[] = [];
  /** The pairs not to enter again: those under way, those without changes, and those on a cycle. */
  readonly #closed = new Map<unknown, Set<unknown>>();
  readonly #open = new Set<unknown>();
  #cyclesMet = 0;

  compare({ a, b, type, isOneSided }: Omit<Pair, "step">, path: string, ignored: Ignored): void {
    if (ignored.some((steps) => steps.length === 0) || (a === b && !isOneSided)) return;
    const isJson = type?.spec.codec.name === "json";
    if (isJson && equalValues(a, b, type)) return;
    const pairs = pairsOf(a, b, type);
    const count = this.changes.length;
    if (pairs !== undefined) this.#enter(a, b, pairs, path, ignored);
    // A JSON column's own comparison has the last word, also where no path leads to the difference.
    const isUnexplained = isJson && ignored.length === 0 && this.changes.length === count;
    if (pairs === undefined ? isOneSided || !equalValues(a, b, type) : isUnexplained)
      this.changes.push({ path, before: a, after: b });
  }

  #enter(a: unknown, b: unknown, pairs: Pair[], path: string, ignored: Ignored): void {
    const partners = this.#closed.get(a) ?? new Set();
    if (partners.has(b)) {
      if (this.#open.has(a)) this.#cyclesMet++;
      return;
    }
    this.#closed.set(a, partners.add(b));
    this.#open.add(a);
    const [count, cycles] = [this.changes.length, this.#cyclesMet];
    nested(() => {
      for (const pair of pairs)
        this.compare(pair, extendPath(path, pair.step), ignoredBelow(ignored, pair.step));
    });
    this.#open.delete(a);
    // An object that two properties share has changed under both of them.
    const mayMatterElsewhere = this.changes.length > count && this.#cyclesMet === cycles;
    if (mayMatterElsewhere || ignored.length > 0) partners.delete(b);
  }
}

function changesBetween(a: unknown, b: unknown, ignored: Ignored): Change[] {
  const differences = new Differences();
  if (!equalValues(a, b, undefined)) differences.compare({ a, b, type: undefined }, "", ignored);
  return differences.changes;
}

/**
 * The values that differ between two objects of a class, in declared order, by the comparison that `save` uses.
 *
 * @example diff(before, after, { ignore: ["updatedAt"] }) // [{ path: "address.city", before: "Oslo", after: "Bergen" }]
 */
export function diff<T>(before: T, after: T, options?: ComparisonOptions): Change[] {
  return changesBetween(before, after, ignoredPaths("diff()", options, [before, after]));
}

/** Whether two objects have the same class and, by value, the same data: "1.5" equals "1.50" in a decimal column. */
export function equals<T>(a: T, b: T, options?: ComparisonOptions): boolean {
  if (options === undefined) return equalValues(a, b, undefined);
  return changesBetween(a, b, ignoredPaths("equals()", options, [a, b])).length === 0;
}
