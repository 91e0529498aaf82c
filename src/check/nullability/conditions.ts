import { assuming, type Scope } from "./scope.ts";
import {
  arePlain,
  causesOf,
  type Facts,
  ifFalse,
  ifTrue,
  intersection,
  makeValue,
  NO_FACTS,
  union,
  unlessTrue,
  type Value,
} from "./value.ts";

function condition(operands: readonly Value[], whenTrue: Facts, whenFalse: Facts, otherwise?: Facts): Value {
  return makeValue(causesOf(operands), {
    isPlain: true,
    unlessNull: intersection(whenTrue, whenFalse),
    ifTrue: whenTrue,
    ifFalse: whenFalse,
    unlessTrue: otherwise,
  });
}

export function and(left: Value, right: Value): Value {
  return condition(
    [left, right],
    union(ifTrue(left), ifTrue(right)),
    intersection(ifFalse(left), ifFalse(right)),
    intersection(unlessTrue(left), unlessTrue(right)),
  );
}

export function or(left: Value, right: Value): Value {
  return condition(
    [left, right],
    intersection(ifTrue(left), ifTrue(right)),
    union(ifFalse(left), ifFalse(right)),
    union(unlessTrue(left), unlessTrue(right)),
  );
}

export function not(operand: Value): Value {
  return condition([operand], ifFalse(operand), ifTrue(operand));
}

/** A test that is never NULL, such as IS NOT NULL, and that rules these facts out when it passes. */
export function truthTest(ruledOut: Facts): Value {
  return condition([], ruledOut, NO_FACTS);
}

type Evaluation = (scope: Scope) => Value;

/** The value of a CASE. Each branch is read knowing that its own test passed and that those before it did not. */
export function chosen(
  branches: readonly { readonly test: Evaluation; readonly result: Evaluation }[],
  otherwise: Evaluation,
  scope: Scope,
): Value {
  let rest: Scope = { ...scope, ruledOutOfAll: scope.ruledOutOfAll ?? scope.ruledOut };
  const results = branches.map(({ test, result }) => {
    const passed = test(rest);
    const value = result(assuming(rest, ifTrue(passed)));
    rest = assuming(rest, unlessTrue(passed));
    return value;
  });
  results.push(otherwise(rest));
  const [first, ...others] = results.map(({ unlessNull }) => unlessNull);
  return makeValue(causesOf(results), {
    isPlain: arePlain(results),
    unlessNull: intersection(first!, ...others),
  });
}
