import type { Node } from "@babel/types";
import { isFunction, parentOf, textOf } from "../syntax/source-file.ts";
import { branch, equal, IMPOSSIBLE, not } from "./choice.ts";
import type { Evaluator } from "./evaluator.ts";
import { type Frame, quoted, Unknown, type Value } from "./value.ts";

const JUMPS = /^(?:Return|Throw|Continue|Break)Statement$/;

function alwaysJumps(node: Node | undefined): boolean {
  return (
    node !== undefined &&
    (node.type === "BlockStatement" ? alwaysJumps(node.body.at(-1)) : JUMPS.test(node.type))
  );
}

/**
 * The conditions that hold where a node is reached, from its function's start or from `within`: the tests
 * around it, and those of earlier `if (…) return` statements.
 */
export function conditionsAt(
  evaluator: Evaluator,
  node: Node,
  frame: Frame | undefined,
  within?: Node,
): Value[] {
  const conditions: Value[] = [];
  const add = (test: Node, outcome: boolean): void => {
    const value = evaluator.value(test, frame);
    conditions.push(outcome ? value : not(value));
  };
  for (
    let child = node, parent = parentOf(node);
    parent && child !== within;
    child = parent, parent = parentOf(parent)
  ) {
    if ((parent.type === "IfStatement" || parent.type === "ConditionalExpression") && child !== parent.test)
      add(parent.test, child === parent.consequent);
    else if (parent.type === "LogicalExpression" && child === parent.right && parent.operator !== "??")
      add(parent.left, parent.operator === "&&");
    else if (parent.type === "BlockStatement")
      for (const earlier of parent.body.slice(0, parent.body.indexOf(child as never)))
        if (earlier.type === "IfStatement" && alwaysJumps(earlier.consequent)) add(earlier.test, false);
    if (isFunction(parent) && frame !== undefined) break;
  }
  return conditions.reverse();
}

/** What a function's body returns. Its variables are worked out where they are used, so only jumps matter here. */
export function resultOf(evaluator: Evaluator, body: Node, frame: Frame): Value {
  const follow = ([node, ...rest]: readonly Node[], afterBreak: readonly Node[]): Value => {
    if (node === undefined) return undefined;
    switch (node.type) {
      case "ReturnStatement":
        return node.argument ? evaluator.value(node.argument, frame) : undefined;
      case "ThrowStatement":
        return IMPOSSIBLE;
      case "BreakStatement":
        return follow(afterBreak, []);
      case "BlockStatement":
        return follow([...node.body, ...rest], afterBreak);
    }
    if (
      node.type.endsWith("Declaration") ||
      node.type === "ExpressionStatement" ||
      !/\breturn\b/.test(textOf(node))
    )
      return follow(rest, afterBreak);
    if (node.type === "IfStatement")
      return branch(
        evaluator.value(node.test, frame),
        () => follow([node.consequent, ...rest], afterBreak),
        () => follow(node.alternate ? [node.alternate, ...rest] : rest, afterBreak),
      );
    if (node.type !== "SwitchStatement")
      return new Unknown(textOf(node), undefined, `what ${quoted(textOf(node))} returns is not worked out`);
    const { cases } = node;
    const subject = evaluator.value(node.discriminant, frame);
    const from = (at: number): Value =>
      at < 0
        ? follow(rest, afterBreak)
        : follow([...cases.slice(at).flatMap((one) => one.consequent), ...rest], rest);
    const tryCase = (at: number): Value => {
      // A switch that ends its function with no default is meant to be exhaustive.
      const fallback = cases.findIndex(({ test }) => !test);
      if (at === cases.length) return fallback < 0 && rest.length === 0 ? IMPOSSIBLE : from(fallback);
      const { test } = cases[at]!;
      const matches =
        test &&
        equal(subject, evaluator.value(test, frame), `${textOf(node.discriminant)} === ${textOf(test)}`);
      return branch(
        matches,
        () => from(at),
        () => tryCase(at + 1),
      );
    };
    return tryCase(0);
  };
  return body.type === "BlockStatement" ? follow(body.body, []) : evaluator.value(body, frame);
}
