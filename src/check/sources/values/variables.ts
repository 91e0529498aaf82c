import type { Identifier, Node } from "@babel/types";
import { Fragment } from "../../../sql/fragment.ts";
import { ancestorOf, declarationOf } from "../syntax/scopes.ts";
import {
  calleeName,
  fileOf,
  isCall,
  isFunction,
  isMember,
  nameOf,
  parentOf,
  textOf,
} from "../syntax/source-file.ts";
import { appended, concatenate } from "./builtins.ts";
import { branch, each } from "./choice.ts";
import { conditionsAt } from "./control-flow.ts";
import type { Evaluator } from "./evaluator.ts";
import {
  DATABASE,
  FRAGMENT,
  type Frame,
  kindOfUnknown,
  quoted,
  Unknown,
  UnknownList,
  type Value,
} from "./value.ts";

/** The methods of a database whose callback is given a database. */
const GIVES_DATABASE = new Set(["transaction", "connection"]);
/** Functions that are known to leave an array as it is. */
const KEEPS_ARGUMENTS =
  /^(?:join|log|stringify|isArray|query|one|maybeOne|stream|tables?|execute|queryMultiple|split)$/;
/** What may lie between a variable's declaration and a change to it, for the change to be followed. */
const FOLLOWED =
  /^(?:BlockStatement|IfStatement|ExpressionStatement|ConditionalExpression|LogicalExpression)$/;

/** A variable or parameter as it is at `use`, after the assignments and pushes that come before. */
export function variableValue(
  evaluator: Evaluator,
  declared: Identifier,
  use: Node,
  from: Frame | undefined,
): Value {
  const owner = ancestorOf(declared, isFunction);
  let frame = from;
  while (frame !== undefined && owner && !isWithin(owner, frame.function)) frame = frame.outer;
  if (owner === undefined) frame = undefined;
  const initial = evaluator.once(declared, frame, () => patternValue(evaluator, declared, frame));
  const changes = changesTo(declared, initial);
  if (changes.length === 0) return initial;

  const block = ancestorOf(declared, ({ type }) => type === "BlockStatement" || type === "Program")!;
  const scope = block.start! < (owner?.start ?? 0) || block === owner ? owner! : block;
  const isFollowed = (change: Node): boolean =>
    ancestorOf(change, (node) => node === scope || !FOLLOWED.test(node.type)) === scope;
  const isLocal = fileOf(use) === fileOf(declared) && ancestorOf(use, isFunction) === owner;
  const before = changes.filter((change) => fileOf(use) !== fileOf(declared) || change.end! <= use.start!);
  const obstacle = changes.find((change) => !isFollowed(change) || !(isLocal || before.includes(change)));
  if (obstacle !== undefined) return changedElsewhere(evaluator, declared, initial, changes, obstacle, frame);
  return before.reduce(
    (value: Value, change) =>
      evaluator.once(change, frame, () => {
        const changed = (): Value => afterChange(evaluator, value, change, declared, frame);
        const conditions = conditionsAt(evaluator, change, frame, scope);
        const from = (at: number): Value =>
          at === conditions.length
            ? changed()
            : branch(
                conditions[at],
                () => from(at + 1),
                () => value,
              );
        return from(0);
      }),
    initial,
  );
}

function isWithin(node: Node, other: Node): boolean {
  return fileOf(node) === fileOf(other) && other.start! <= node.start! && node.end! <= other.end!;
}

/** The assignments and calls that may change a variable, in the order of the source. */
function changesTo(declared: Identifier, initial: Value): Node[] {
  const changes: Node[] = [];
  for (const use of fileOf(declared).uses.get(declared.name) ?? []) {
    const parent = parentOf(use)!;
    // Any function might add to an array, and one that starts empty is meant to be added to.
    const mayBeFilled = Array.isArray(initial) && (initial.length === 0 || initial[0] instanceof Fragment);
    if (isCall(parent) && (!mayBeFilled || KEEPS_ARGUMENTS.test(calleeName(parent) ?? ""))) continue;
    // Setting a member of what is unknown leaves it as unknown as it was.
    if (isMember(parent) && initial instanceof Unknown) continue;
    if (declarationOf(declared.name, use, "value") !== declared) continue;
    changes.push(
      ancestorOf(use, (node) => isCall(node) || /^(?:Assignment|Update|Unary)Ex|^For/.test(node.type))!,
    );
  }
  return changes.sort((a, b) => a.end! - b.end!);
}

function changedAt(declared: Identifier, change: Node): string {
  return `${quoted(declared.name)} is changed on line ${change.loc!.start.line} in a way that is not followed`;
}

function afterChange(
  evaluator: Evaluator,
  value: Value,
  change: Node,
  declared: Identifier,
  frame: Frame | undefined,
): Value {
  if (change.type === "AssignmentExpression" && change.left.type === "Identifier") {
    const right = evaluator.value(change.right, frame);
    if (change.operator === "=") return typed(evaluator, right, declared);
    if (change.operator === "+=") return concatenate([value, right], declared.name);
  }
  if (isCall(change) && textOf(change.callee) === `${declared.name}.push`)
    return appended(value, evaluator.list(change.arguments, frame, declared.name), declared.name);
  return each(value, (one) => {
    const type = one instanceof Fragment ? FRAGMENT : one instanceof Unknown ? one.type : undefined;
    return new Unknown(declared.name, type, changedAt(declared, change));
  });
}

/** A variable that a loop or another function changes keeps only its type. */
function changedElsewhere(
  evaluator: Evaluator,
  declared: Identifier,
  initial: Value,
  changes: readonly Node[],
  obstacle: Node,
  frame: Frame | undefined,
): Value {
  const { name } = declared;
  const [only] = changes;
  const isOnePush = changes.length === 1 && isCall(only) && textOf(only.callee) === `${name}.push`;
  if (isOnePush && only.arguments.length === 1 && Array.isArray(initial) && initial.length === 0)
    return evaluator.once(
      only,
      frame,
      () => new UnknownList(name, evaluator.value(only.arguments[0]!, frame)),
    );
  const assigned = changes.map((change) =>
    change.type === "AssignmentExpression"
      ? evaluator.once(change.right, frame, () => evaluator.value(change.right, frame))
      : undefined,
  );
  const values = [initial, ...assigned].flat();
  const hasFragment = values.some((value) => value instanceof Fragment);
  const listed = Array.isArray(initial) ? { kind: "object" as const, element: () => FRAGMENT } : undefined;
  const inferred =
    listed ??
    (hasFragment
      ? FRAGMENT
      : (values.find((value) => value instanceof Unknown && value.type) as Unknown | undefined));
  const type =
    evaluator.typeOf(declared.typeAnnotation) ?? (inferred instanceof Unknown ? inferred.type : inferred);
  return new Unknown(name, type, changedAt(declared, obstacle));
}

/** An unknown takes the type that its variable declares, and the variable's name. */
function typed(evaluator: Evaluator, value: Value, pattern: Node): Value {
  if (!(value instanceof Unknown) || value.constructor !== Unknown) return value;
  const type = "typeAnnotation" in pattern ? evaluator.typeOf(pattern.typeAnnotation) : undefined;
  return type === undefined || value.type === DATABASE ? value : new Unknown(value.name, type, value.reason);
}

/** The value that a pattern, or an identifier within one, receives. */
function patternValue(evaluator: Evaluator, pattern: Node, frame: Frame | undefined): Value {
  return typed(evaluator, sourceOf(evaluator, pattern, frame), pattern);
}

function sourceOf(evaluator: Evaluator, pattern: Node, frame: Frame | undefined): Value {
  const parent = parentOf(pattern)!;
  const name = nameOf(pattern) ?? `{${pattern.start}}`;
  const part = (whole: Node, key: string | undefined): Value =>
    key === undefined
      ? new Unknown(name)
      : evaluator.member(patternValue(evaluator, whole, frame), key, name);
  switch (parent.type) {
    case "VariableDeclarator": {
      if (parent.init) return evaluator.value(parent.init, frame);
      const loop = parentOf(parentOf(parent)!)!;
      const isDeclaredOnly = (parentOf(parent) as { declare?: boolean }).declare;
      if (loop.type !== "ForOfStatement")
        return isDeclaredOnly || loop.type === "ForInStatement" ? new Unknown(name) : undefined;
      return each(evaluator.value(loop.right, frame), (list) => evaluator.anyItem(list, name));
    }
    case "ObjectProperty":
      return part(parentOf(parent)!, nameOf(parent.key, parent.computed));
    case "ArrayPattern":
      return part(parent, String(parent.elements.indexOf(pattern as never)));
    case "AssignmentPattern":
      return each(sourceOf(evaluator, parent, frame), (given) => {
        if (given === undefined) return evaluator.value(parent.right, frame);
        if (!(given instanceof Unknown) || given.type !== undefined) return given;
        const fallback = evaluator.value(parent.right, frame);
        const type =
          fallback instanceof Fragment ? FRAGMENT : fallback instanceof Unknown ? fallback.type : undefined;
        return new Unknown(name, type);
      });
    case "TSParameterProperty":
      return sourceOf(evaluator, parent, frame);
    case "RestElement": {
      const owner = parentOf(parent)!;
      if (frame?.function === owner && isFunction(owner)) return frame.given.slice(owner.params.length - 1);
      return new Unknown(name, evaluator.typeOf(parent.typeAnnotation));
    }
  }
  if (!isFunction(parent)) return new Unknown(name);
  const position = parent.params.indexOf(pattern as never);
  if (frame?.function === parent) return frame.given[position];
  return position === 0 ? callbackArgument(evaluator, parent, frame, name) : parameter(name);
}

function parameter(name: string): Unknown {
  return new Unknown(name, undefined, `${quoted(name)} is a parameter`);
}

/** The first parameter of a callback, from the call that the callback is passed to. */
function callbackArgument(
  evaluator: Evaluator,
  callback: Node,
  frame: Frame | undefined,
  name: string,
): Value {
  const call = parentOf(callback);
  if (!isCall(call) || !isMember(call.callee)) return parameter(name);
  const method = calleeName(call) ?? "";
  if (/^(?:map|flatMap|forEach)$/.test(method))
    return each(evaluator.value(call.callee.object, frame), (list) => evaluator.anyItem(list, name));
  if (!GIVES_DATABASE.has(method) && method !== "execute" && method !== "then") return parameter(name);
  return each(evaluator.value(call.callee.object, frame), (receiver) => {
    const kind = kindOfUnknown(receiver);
    return kind === "database" || kind === "foreign"
      ? new Unknown(name, (receiver as Unknown).type)
      : parameter(name);
  });
}
