import type { Class as ClassNode, Node } from "@babel/types";
import type { Class, ColumnType } from "../../../columns/column-type.ts";
import { t } from "../../../columns/t.ts";
import { lineageOf, memberFor, optionsOf } from "../../../entity/declarations.ts";
import { column } from "../../../entity/decorators.ts";
import { RowcastError } from "../../../errors.ts";
import { memberName } from "../syntax/class-index.ts";
import { fileOf, isMember, nameOf, parentOf, textOf, unwrapped } from "../syntax/source-file.ts";
import type { Evaluator } from "./evaluator.ts";
import { Decorator } from "./library.ts";
import {
  Closure,
  type Frame,
  isPrimitive,
  kindOfUnknown,
  quoted,
  type StaticType,
  Unknown,
  Unresolved,
  type Value,
} from "./value.ts";

/** The types that `emitDecoratorMetadata` lets a bare `@column()` take. */
const TYPES_BY_ANNOTATION = new Map<string, () => ColumnType>([
  ["string", t.text],
  ["number", t.float],
  ["boolean", t.boolean],
  ["bigint", t.bigint],
  ["Date", t.datetime],
  ["Uint8Array", t.bytes],
]);
const COMPILED_DECORATORS = /\b_+(?:decorate|decorateClass|decorateElement|esDecorate|ts_decorate)\(/;

const sources = new WeakMap<object, readonly [node: ClassNode, frame: Frame | undefined]>();

function isField(
  member: Node,
): member is Extract<Node, { type: `Class${"" | "Private" | "Accessor"}Property` }> {
  return /^Class\w*Property$/.test(member.type);
}

/** The class itself has its syntax's name, fields and declarations, and none of its code. */
export function buildClass(evaluator: Evaluator, node: ClassNode, frame: Frame | undefined): Value {
  const parent = parentOf(node)!;
  const name = node.id?.name ?? (parent.type === "VariableDeclarator" ? textOf(parent.id) : "");
  const unresolved = (reason: string): Unknown => {
    const type: StaticType = {
      kind: "object",
      result: () => instanceType(evaluator, node, frame),
      member: (key) => memberOfClass(evaluator, node, frame, key, true),
    };
    return new Unknown(name, type, reason);
  };
  try {
    if (COMPILED_DECORATORS.test(fileOf(node).text))
      throw new Unresolved(
        `${name} is imported from compiled code. Map its package to the source in "paths"`,
      );
    const base = node.superClass
      ? evaluator.library.definite(evaluator.value(node.superClass, frame))
      : Object;
    if (base !== Object && !(typeof base === "function" && base.prototype))
      throw new Unresolved(`the base of ${name} is not a class`);
    const built = classWith(name, base as Class, () => initialValues(evaluator, node, frame));
    sources.set(built, [node, frame]);
    // Its decorators and its definition may refer to it.
    evaluator.remember(node, frame, built);
    decorate(evaluator, built, node, frame);
    for (const call of evaluator.classes.definitionsOf(node)) {
      const defined = evaluator.value(call, frame);
      if (defined instanceof Unknown) throw new Unresolved(defined.reason);
    }
    if (lineageOf(built).some((level) => optionsOf(level)?.discriminator)) evaluator.wantsSubclasses = true;
    return built;
  } catch (error) {
    if (error instanceof Unresolved) return unresolved(error.message);
    if (error instanceof RowcastError) return unresolved(`defining ${name} would throw: ${error.message}`);
    throw error;
  }
}

function classWith(name: string, base: Class, fields: () => object): Class {
  const built = class extends (base as ObjectConstructor) {
    constructor() {
      super();
      Object.defineProperties(this, Object.getOwnPropertyDescriptors(fields()));
    }
  };
  return Object.defineProperty(built, "name", { value: name });
}

/** The fields of a new instance, by which a plain class's columns are typed. One that is not known takes any cell. */
function initialValues(evaluator: Evaluator, node: ClassNode, frame: Frame | undefined): object {
  const initial = (given: Node | null | undefined): Value => {
    if (!given) return undefined;
    const expression = unwrapped(given);
    if (expression.type === "NewExpression") {
      const made = evaluator.value(expression.callee, frame);
      if (textOf(expression.callee) === "Date") return new Date(0);
      if (/^(?:Weak)?(?:Map|Set)$/.test(textOf(expression.callee))) return new Map();
      return sources.has(made as object) ? new (made as new () => object)() : undefined;
    }
    if (expression.type === "ArrayExpression") return [];
    if (expression.type === "ObjectExpression") return {};
    const value = evaluator.value(expression, frame);
    return isPrimitive(value) ? value : value instanceof Closure ? () => {} : undefined;
  };
  const entries = node.body.body.flatMap((member): [string, Value][] => {
    if (member.type === "ClassMethod" && member.kind === "constructor")
      return constructorFields(member).map(([name, value]) => [name, initial(value)]);
    const name = memberName(member);
    if (!isField(member) || member.static || name === undefined || name.startsWith("#")) return [];
    return "declare" in member && member.declare ? [] : [[name, initial(member.value)]];
  });
  return Object.fromEntries(entries);
}

/** The properties that a constructor declares as parameters or assigns, with their initial values. */
function constructorFields({
  params,
  body,
}: Extract<Node, { type: "ClassMethod" }>): [string, Node | undefined][] {
  return [...params, ...body.body].flatMap((node): [string, Node | undefined][] => {
    if (node.type === "TSParameterProperty") {
      const { parameter } = node;
      const hasDefault = parameter.type === "AssignmentPattern";
      return [[nameOf(hasDefault ? parameter.left : parameter)!, hasDefault ? parameter.right : undefined]];
    }
    if (node.type !== "ExpressionStatement" || node.expression.type !== "AssignmentExpression") return [];
    const { left, right } = node.expression;
    const name =
      isMember(left) && left.object.type === "ThisExpression" && nameOf(left.property, left.computed);
    return name && !name.startsWith("#") ? [[name, right]] : [];
  });
}

function decorate(evaluator: Evaluator, built: Class, node: ClassNode, frame: Frame | undefined): void {
  const decoratorsOf = (decorated: Node): Decorator[] =>
    (("decorators" in decorated && decorated.decorators) || []).toReversed().flatMap(({ expression }) => {
      const decorator = evaluator.value(expression, frame);
      if (decorator instanceof Decorator) return [decorator];
      // Another library's decorator, such as a validator's, declares no column.
      if (kindOfUnknown(decorator) === "foreign") return [];
      const reason = `what the decorator ${quoted(textOf(expression))} does is not known`;
      throw new Unresolved(decorator instanceof Unknown ? decorator.reason : reason);
    });
  for (const member of node.body.body) {
    const name = memberName(member);
    if (name === undefined || ("kind" in member && member.kind === "method")) continue;
    for (const { apply = inferredColumn(member, name) } of decoratorsOf(member)) {
      if (name.startsWith("#")) memberFor(built, name).access = { get() {}, set() {} };
      apply(built.prototype, name);
    }
  }
  for (const { apply } of decoratorsOf(node)) apply?.(built);
}

function inferredColumn(member: Node, name: string): NonNullable<Decorator["apply"]> {
  const annotation = isField(member) && member.typeAnnotation ? textOf(member.typeAnnotation) : "";
  const type = TYPES_BY_ANNOTATION.get(annotation.slice(1).trim());
  if (type === undefined) throw new Unresolved(`the @column() of ${name} names no type`);
  return column(type()) as never;
}

/** A static member of a class that `buildClass` made; undefined if it has none of that name. */
export function staticMember(evaluator: Evaluator, built: object, name: string): Value {
  const source = sources.get(built);
  if (source === undefined) return undefined;
  const own = memberOfClass(evaluator, ...source, name, true);
  return own ?? (name === "name" ? (built as Class).name : undefined);
}

/** The type of `new Class()`, for any value. */
export function typeOfNew(evaluator: Evaluator, made: Value): StaticType | undefined {
  if (made instanceof Unknown) return made.type?.kind === "foreign" ? made.type : made.type?.result?.();
  const source = sources.get(made as object);
  return source && instanceType(evaluator, ...source);
}

export function instanceType(evaluator: Evaluator, node: ClassNode, frame: Frame | undefined): StaticType {
  let isInheriting = false;
  return {
    kind: "object",
    member(name) {
      const own = memberOfClass(evaluator, node, frame, name, false);
      if (own !== undefined || !node.superClass || isInheriting) return own;
      isInheriting = true;
      const inherited = evaluator.nested(() =>
        typeOfNew(evaluator, evaluator.value(node.superClass!, frame))?.member?.(name),
      );
      isInheriting = false;
      return inherited;
    },
  };
}

function memberOfClass(
  evaluator: Evaluator,
  node: ClassNode,
  frame: Frame | undefined,
  name: string,
  isStatic: boolean,
): Value {
  const label = `this.${name}`;
  const member = node.body.body.find(
    (one) =>
      memberName(one) === name &&
      "static" in one &&
      one.static === isStatic &&
      one.type !== "TSDeclareMethod",
  );
  // A subclass may replace what is not private, so only its type holds.
  const mayBeReplaced = evaluator.classes.isOverridden(name, node);
  if (member?.type === "ClassMethod" || member?.type === "ClassPrivateMethod") {
    const result = (): StaticType | undefined => evaluator.typeOf(member.returnType);
    if (mayBeReplaced)
      return new Unknown(label, member.kind === "get" ? result() : { kind: "object", result });
    const method = new Closure(member, frame);
    return member.kind === "get" ? evaluator.call(method, [], label) : method;
  }
  const assignments = (fileOf(node).uses.get(label) ?? []).filter(
    (use) => node.start! <= use.start! && use.end! <= node.end!,
  );
  const field = member && isField(member) ? member : undefined;
  const declared = evaluator.typeOf((field ?? parameterProperty(node, name))?.typeAnnotation);
  const given = [field?.value, ...assignments.map(assignedValue)].filter((value) => value !== null);
  if (field === undefined) given.shift();
  if (given.length === 1 && given[0] && !mayBeReplaced) {
    const value = evaluator.once(given[0], frame, () => evaluator.value(given[0]!, frame));
    // Only a field's own initial value is certain: a method that assigns it may not have run.
    if (field?.value && !(value instanceof Unknown) && !isPrimitive(value)) return value;
    if (field?.value && isPrimitive(value) && "readonly" in field && field.readonly) return value;
  }
  if (declared !== undefined || given.length === 0)
    return field || declared ? new Unknown(label, declared) : undefined;
  const values = given.map(
    (value) => value && evaluator.once(value, frame, () => evaluator.value(value, frame)),
  );
  return new Unknown(label, values.find((value) => value instanceof Unknown)?.type);
}

function assignedValue(target: Node): Node | undefined {
  const parent = parentOf(target);
  return parent?.type === "AssignmentExpression" && parent.operator === "=" ? parent.right : undefined;
}

function parameterProperty(node: ClassNode, name: string): { typeAnnotation?: Node | null } | undefined {
  return node.body.body
    .flatMap((member) =>
      member.type === "ClassMethod" && member.kind === "constructor" ? member.params : [],
    )
    .flatMap((parameter) => (parameter.type === "TSParameterProperty" ? [parameter.parameter] : []))
    .map((parameter) => (parameter.type === "AssignmentPattern" ? parameter.left : parameter))
    .find((parameter): parameter is Extract<Node, { type: "Identifier" }> => nameOf(parameter) === name);
}
