import { CycleGuard } from "../../base/cycle-guard.ts";
import { isRecord } from "../../base/objects.ts";
import type { ColumnType } from "../../columns/column-type.ts";
import { equalData } from "../../columns/equality.ts";
import { mayHaveMembers } from "../../columns/facts.ts";
import { type EntityModel, embeddedModel } from "../../entity/model.ts";
import { variantOfObject } from "../../entity/stored-columns.ts";
import { GeneratedCode, identityOf } from "../../mapping/generated-code.ts";
import { givenValue } from "../../mapping/values.ts";
import {
  isFlat,
  isOrdinary,
  type Member,
  membersOf,
  memoized,
  modelOfPrototype,
  modelOfValue,
} from "../types/members.ts";

/**
 * Compares two values that are not identical. Objects inside them go on `pending`, as a comparison and
 * its two arguments, so neither depth nor a cycle uses the stack.
 */
type Comparison = (a: unknown, b: unknown, pending: unknown[]) => boolean;

/** Undeclared data, in which an instance is still compared as its class says. */
const compareData: Comparison = (a, b, pending) => {
  if (typeof a !== "object" || typeof b !== "object" || a === null || b === null) return Object.is(a, b);
  pending.push(compareDataMembers, a, b);
  return true;
};

const compareDataMembers: Comparison = (a, b, pending) => {
  if (Array.isArray(a)) return compareItems(compareData, a, b, pending);
  const prototype = prototypeOf(a);
  const isAlike = prototype === prototypeOf(b);
  if (isAlike && prototype === Object.prototype) return compareKeys(a, b, pending);
  const compare = isAlike && prototype !== null ? comparisonOfPrototype(prototype) : undefined;
  if (compare !== undefined) return compare(a, b, pending);
  if (!isAlike && modelOfValue(a) !== modelOfValue(b)) return false;
  return isOrdinary(a) && isOrdinary(b) ? compareKeys(a, b, pending) : equalData(a, b);
};

function prototypeOf(value: unknown): object | null {
  return typeof value === "object" && value !== null ? Object.getPrototypeOf(value) : null;
}

const comparisonOfPrototype = memoized((prototype: object): Comparison | undefined => {
  const model = modelOfPrototype(prototype);
  return model && comparisonOfModel(model);
});

const compareKeys: Comparison = (first, second, pending) => {
  const [a, b] = [first as Record<string, unknown>, second as Record<string, unknown>];
  const keys = Object.keys(a);
  if (keys.length !== Object.keys(b).length) return false;
  for (const key of keys)
    if (!Object.hasOwn(b, key) || (a[key] !== b[key] && !compareData(a[key], b[key], pending))) return false;
  return true;
};

function compareItems(compare: Comparison, a: unknown[], b: unknown, pending: unknown[]): boolean {
  if (!Array.isArray(b) || a.length !== b.length) return false;
  for (let at = 0; at < a.length; at++) if (a[at] !== b[at] && !compare(a[at], b[at], pending)) return false;
  return true;
}

const comparisonOfType: (type: ColumnType) => Comparison = memoized((type): Comparison => {
  const { codec, element } = type.spec;
  if (element !== undefined) {
    const compare = comparisonOfType(element);
    return (a, b, pending) =>
      Array.isArray(a) ? compareItems(compare, a, b, pending) : compareData(a, b, pending);
  }
  if (codec.name === "embedded") return comparisonOfEmbedded(type);
  const isUndeclared = codec.facts.valueType === "unknown" && type.spec.schema === undefined;
  if (codec.equals === undefined || isUndeclared) return compareData;
  const { equals } = type.converter;
  if (mayHaveMembers(codec.facts)) return equals;
  // A property can be given anything, and what is not of its type, such as an invalid Date, still equals its copy.
  return (a, b) => equals(a, b) || equalData(a, b);
});

function comparisonOfEmbedded(type: ColumnType): Comparison {
  let compare: Comparison | undefined;
  return (a, b, pending) => {
    if (!isRecord(a) || !isRecord(b)) return equalData(a, b);
    compare ??= comparisonOfDeclared(embeddedModel(type)!);
    return compare(a, b, pending);
  };
}

function comparisonOfDeclared(model: EntityModel): Comparison {
  const compare = model.discriminator ? comparisonOfVariants(model) : comparisonOfModel(model);
  if (isFlat(model)) return compare;
  return (a, b, pending) => {
    pending.push(compare, a, b);
    return true;
  };
}

function comparisonOfVariants(base: EntityModel): Comparison {
  return (a, b, pending) => {
    const model = variantOfObject(base, a as object);
    return model === variantOfObject(base, b as object) && comparisonOfModel(model)(a, b, pending);
  };
}

/** A relation that one side has not loaded is unknown, which is not a difference. */
export function isComparable(member: Member, a: unknown, b: unknown): boolean {
  return member.relation === undefined || (a !== undefined && b !== undefined);
}

function comparisonOfMember(member: Member): Comparison {
  const compare = comparisonOfType(member.type);
  return member.relation ? (a, b, pending) => !isComparable(member, a, b) || compare(a, b, pending) : compare;
}

const comparisonOfModel: (model: EntityModel) => Comparison = memoized((model): Comparison => {
  const members = membersOf(model).map((member) =>
    member.isPrivate ? { ...member, get: (object: object) => givenValue(member, object) } : member,
  );
  const comparisons = members.map(comparisonOfMember);
  const code = new GeneratedCode();
  const tests = members.map(
    (member, at) =>
      `if ((x = ${code.get("a", member)}) !== (y = ${code.get("b", member)}) && !${code.constant(comparisons[at])}(x, y, pending)) return false;`,
  );
  const source = `function equalMembers(a, b, pending) { let x, y; ${tests.join("\n")} return true; }`;
  return (
    code.build<Comparison>(source, `equals ${identityOf(model)}`) ??
    ((a, b, pending) =>
      members.every(({ get }, at) => {
        const [x, y] = [get(a as object), get(b as object)];
        return x === y || comparisons[at]!(x, y, pending);
      }))
  );
});

/** Whether two values of a type are equal. */
export function equalValues(first: unknown, second: unknown, type: ColumnType | undefined): boolean {
  if (first === second) return true;
  const pending: unknown[] = [];
  if (!(type ? comparisonOfType(type) : compareDataMembers)(first, second, pending)) return false;
  if (pending.length === 0) return true;
  const guard = new CycleGuard();
  while (pending.length > 0) {
    const b = pending.pop();
    const a = pending.pop();
    const compare = pending.pop() as Comparison;
    if (!guard.repeats(a, b) && !compare(a, b, pending)) return false;
  }
  return true;
}
