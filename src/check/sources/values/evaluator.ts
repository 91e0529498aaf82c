import type { Class as ClassNode, Node } from "@babel/types";
import { isPlainObject } from "../../../base/objects.ts";
import { ColumnType } from "../../../columns/column-type.ts";
import { ClassIndex } from "../syntax/class-index.ts";
import type { Modules, Origin } from "../syntax/modules.ts";
import { ancestorOf } from "../syntax/scopes.ts";
import { type Call, fileOf, isFunction, nameOf, parentOf, textOf, unwrapped } from "../syntax/source-file.ts";
import {
  appended,
  arrayMember,
  binary,
  concatenate,
  globalValue,
  stringMember,
  unknownMap,
} from "./builtins.ts";
import { branch, each, eachLiteral, equal, IMPOSSIBLE, not, oneOf, renewAllowance } from "./choice.ts";
import { buildClass, instanceType, staticMember, typeOfNew } from "./classes.ts";
import { resultOf } from "./control-flow.ts";
import { Library } from "./library.ts";
import { typeOf } from "./types.ts";
import {
  Builtin,
  Closure,
  DATABASE,
  type Frame,
  isPrimitive,
  PARAMETER,
  quoted,
  type StaticType,
  Unknown,
  UnknownList,
  type Value,
} from "./value.ts";
import { variableValue } from "./variables.ts";

/** Recursion in the scanned code ends at these: how deep expressions nest, and how many one call may need. */
const DEEPEST = 200;
const MOST_STEPS = 200_000;
/** A framework's object is often given the database under such a name. */
const DATABASE_PROPERTY = /^(?:db|tx|database)$|Db$/;

/** Works out what expressions are worth from their syntax alone. No code of the scanned files is run. */
export class Evaluator {
  readonly modules: Modules;
  readonly classes: ClassIndex;
  /** Stands for `db.dialect`, which is that of the database checked against. */
  readonly dialect: Unknown;
  readonly library = new Library(this);
  /** Set when a class with a discriminator is built, whose rows become subclasses that nothing may refer to. */
  wantsSubclasses = false;
  readonly #globals = new Map<Node, Value>();
  #depth = 0;
  #steps = 0;

  constructor(modules: Modules, dialect: string) {
    this.dialect = new Unknown("db.dialect", { ...PARAMETER, literals: [dialect] });
    this.modules = modules;
    this.classes = new ClassIndex(modules);
  }

  /** Gives the next call its own allowance of steps. */
  startCall(): void {
    this.#steps = 0;
    renewAllowance();
  }

  /** Works out a declaration once. While that goes on, it is unknown to whatever refers back to it. */
  once(node: Node, frame: Frame | undefined, work: () => Value): Value {
    const known = frame?.variables ?? this.#globals;
    if (known.has(node)) return known.get(node);
    known.set(node, node.type.startsWith("TS") ? undefined : new Unknown(nameOf(node) ?? "itself"));
    const value = work();
    if (this.#steps > MOST_STEPS) known.delete(node);
    else known.set(node, value);
    return value;
  }

  remember(node: Node, frame: Frame | undefined, value: Value): void {
    (frame?.variables ?? this.#globals).set(node, value);
  }

  nested(work: () => Value): Value {
    if (this.#depth >= DEEPEST || ++this.#steps > MOST_STEPS)
      return new Unknown("recursion", undefined, "it is built by too many nested calls");
    this.#depth++;
    try {
      return work();
    } finally {
      this.#depth--;
    }
  }

  value(node: Node, frame: Frame | undefined): Value {
    return this.nested(() => this.#evaluate(node, frame));
  }

  typeOf(annotation: Node | null | undefined): StaticType | undefined {
    return typeOf(this, annotation);
  }

  #evaluate(node: Node, frame: Frame | undefined): Value {
    const value = (inner: Node): Value => this.value(inner, frame);
    switch (node.type) {
      case "StringLiteral":
      case "NumericLiteral":
      case "BooleanLiteral":
        return node.value;
      case "BigIntLiteral":
        return BigInt(node.value);
      case "NullLiteral":
        return null;
      case "Identifier": {
        const origin = this.modules.origin(node.name, node, "value");
        return origin === undefined ? globalValue(node.name) : this.#valueAt(origin, node.name, node, frame);
      }
      case "ThisExpression":
        return this.#thisAt(node, frame);
      case "TemplateLiteral": {
        const parts = node.quasis.flatMap(({ value: { cooked } }, at) =>
          at === 0 ? [cooked] : [value(node.expressions[at - 1]!), cooked],
        );
        return concatenate(parts, textOf(node));
      }
      case "TaggedTemplateExpression": {
        const texts = node.quasi.quasis.map(({ value: { cooked, raw } }) => cooked ?? raw);
        return this.call(value(node.tag), [texts, ...node.quasi.expressions.map(value)], textOf(node));
      }
      case "ArrayExpression":
        return this.list(node.elements, frame, textOf(node));
      case "ObjectExpression":
        return node.properties.reduce((object: Value, property) => this.#with(object, property, frame), {});
      case "MemberExpression":
      case "OptionalMemberExpression": {
        const [object, key] = [value(node.object), nameOf(node.property, node.computed)];
        return key === undefined
          ? this.#computed(object, value(node.property), textOf(node))
          : this.member(object, key);
      }
      case "TSQualifiedName":
        return this.member(value(node.left), node.right.name);
      case "CallExpression":
      case "OptionalCallExpression":
        return this.#callAt(node, frame);
      case "NewExpression":
        return new Unknown(
          textOf(node),
          textOf(node.callee) === "Date" ? PARAMETER : typeOfNew(this, value(node.callee)),
        );
      case "ConditionalExpression":
        return branch(
          value(node.test),
          () => value(node.consequent),
          () => value(node.alternate),
        );
      case "LogicalExpression": {
        const [right, itself] = [(): Value => value(node.right), (left: Value): Value => left];
        if (node.operator === "&&") return branch(value(node.left), right, itself);
        if (node.operator === "||") return branch(value(node.left), itself, right);
        return each(value(node.left), (left) => branch(equal(left, null, ""), right, () => left));
      }
      case "UnaryExpression": {
        const operand = value(node.argument);
        if (node.operator === "!") return not(operand);
        return node.operator === "-" && typeof operand === "number"
          ? -operand
          : new Unknown(textOf(node), PARAMETER);
      }
      case "BinaryExpression":
        return binary(node.operator, value(node.left), value(node.right), textOf(node));
      case "AwaitExpression":
        return value(node.argument);
      case "TSAsExpression":
      case "TSTypeAssertion":
        return each(value(node.expression), (inner) => {
          const type = inner instanceof Unknown && this.typeOf(node.typeAnnotation);
          return type ? new Unknown(inner.name, type, inner.reason) : inner;
        });
      case "ClassDeclaration":
      case "ClassExpression":
        return this.once(node, frame, () => buildClass(this, node, frame));
      case "TSEnumDeclaration": {
        let next: Value = 0;
        const members = node.members.map(({ id, initializer }) => {
          const member = initializer ? value(initializer) : next;
          next = typeof member === "number" ? member + 1 : new Unknown(textOf(id));
          return [nameOf(id), member];
        });
        return Object.fromEntries(members);
      }
      case "TSDeclareFunction":
        return new Unknown(node.id?.name ?? "", {
          kind: "object",
          result: () => this.typeOf(node.returnType),
        });
      default:
        if (isFunction(node)) return new Closure(node, frame);
        return unwrapped(node) === node
          ? new Unknown(textOf(node))
          : value((node as { expression: Node }).expression);
    }
  }

  #valueAt(origin: Origin, name: string, use: Node, frame: Frame | undefined): Value {
    if (origin.kind === "missing") return new Unknown(name, undefined, origin.reason);
    if (origin.kind === "package") return this.library.exported(origin.specifier, origin.name);
    if (origin.kind === "file") {
      const member = (key: string): Value => {
        const found = this.modules.exported(origin.file, key, "value");
        return found && this.#valueAt(found, key, use, undefined);
      };
      return new Unknown(name, { kind: "object", member });
    }
    const { node } = origin;
    const parent = parentOf(node)!;
    const isExported =
      parent.type === "AssignmentExpression" || parentOf(parent)?.type === "ObjectExpression";
    if (node.type === "Identifier" && !isExported) return variableValue(this, node, use, frame);
    let owner = fileOf(node) === fileOf(use) ? frame : undefined;
    while (owner && !(owner.function.start! < node.start! && node.end! <= owner.function.end!))
      owner = owner.outer;
    const isClass = node.type === "ClassDeclaration" || node.type === "ClassExpression";
    return isClass || node.type === "TSEnumDeclaration"
      ? this.value(node, owner)
      : this.once(node, owner, () => this.value(node, owner));
  }

  #thisAt(node: Node, frame: Frame | undefined): Value {
    const member = ancestorOf(
      node,
      (one) =>
        parentOf(one)?.type === "ClassBody" || (isFunction(one) && one.type !== "ArrowFunctionExpression"),
    );
    const body = member && parentOf(member);
    if (body?.type !== "ClassBody") return new Unknown("this");
    const owner = parentOf(body) as ClassNode;
    let outer = frame;
    while (outer && outer.function.start! >= owner.start!) outer = outer.outer;
    return (member as { static?: boolean }).static
      ? this.value(owner, outer)
      : new Unknown("this", instanceType(this, owner, outer));
  }

  /** The items of an array or the arguments of a call, with spreads laid out. */
  list(nodes: readonly (Node | null)[], frame: Frame | undefined, name: string): Value {
    if (!nodes.some((node) => node?.type === "SpreadElement"))
      return nodes.map((node) => node && this.value(node, frame));
    return nodes.reduce((list: Value, node) => {
      const more =
        node?.type === "SpreadElement" ? this.value(node.argument, frame) : [node && this.value(node, frame)];
      return appended(list, more, name);
    }, []);
  }

  #with(object: Value, property: Node, frame: Frame | undefined): Value {
    let added: Value;
    if (property.type === "SpreadElement") added = this.value(property.argument, frame);
    else if (property.type === "ObjectProperty" || property.type === "ObjectMethod") {
      const isGetter = property.type === "ObjectMethod" && property.kind !== "method";
      const member = isGetter
        ? new Unknown(textOf(property.key))
        : this.value("value" in property ? property.value : property, frame);
      const key = nameOf(property.key, property.computed) ?? this.value(property.key, frame);
      added = each(key, (one) => (isPrimitive(one) ? { [String(one)]: member } : one));
    }
    return each(object, (before) =>
      each(added, (more) => {
        const unknown = [before, more].find((part) => part instanceof Unknown);
        if (unknown) return new Unknown(textOf(parentOf(property)!), undefined, unknown.reason);
        return isPlainObject(more) ? { ...(before as object), ...more } : before;
      }),
    );
  }

  /** A property of a value. Only what the scanned code declares is reached, never a prototype. */
  member(whole: Value, key: string, label?: string): Value {
    return each(whole, (object) => {
      if (object === null || object === undefined || object === IMPOSSIBLE) return object;
      if (object instanceof Unknown) return this.#memberOfUnknown(object, key, label);
      const members = object instanceof Builtin ? object.members : object;
      if (isPlainObject(members) || (Array.isArray(members) && /^\d+$/.test(key)))
        if (Object.hasOwn(members, key) || !(object instanceof Builtin || key in Object.prototype))
          return (members as Record<string, Value>)[key];
      let found: Value;
      if (object instanceof ColumnType) found = this.library.modifier(object, key);
      else if (Array.isArray(object)) found = arrayMember(this, object, key);
      else if (typeof object === "string") found = stringMember(object, key);
      else if (typeof object === "function") found = staticMember(this, object, key);
      return found ?? new Unknown(label ?? `….${key}`, undefined, `${quoted(`.${key}`)} is not worked out`);
    });
  }

  #memberOfUnknown(object: Unknown, key: string, label: string | undefined): Value {
    const name = object.name.startsWith("{") && label ? label : `${object.name}.${key}`;
    const { type } = object;
    const mayBeDatabase = type ? type.kind === "database" : /\b(?:db|tx)$/.test(object.name);
    if (key === "dialect" && mayBeDatabase) return this.dialect;
    if (type?.kind === "database") {
      const isDatabase = key === "forTenant" || key === "allTenants";
      return new Unknown(name, isDatabase ? { kind: "object", result: () => DATABASE } : undefined);
    }
    if (type?.kind === "foreign")
      return new Unknown(name, DATABASE_PROPERTY.test(key) ? undefined : type, object.reason);
    const found = type?.member?.(key);
    if (found instanceof Unknown && found.constructor === Unknown) {
      const isPlain = found.reason === new Unknown(found.name).reason;
      return new Unknown(name, found.type, isPlain ? undefined : found.reason);
    }
    if (found !== undefined) return found;
    if (key === "map") return unknownMap(this, object);
    if (key === "length" || type?.kind === "parameter")
      return new Unknown(name, key === "length" ? PARAMETER : undefined);
    const hasOwnReason = !object.reason.startsWith(quoted(object.name));
    return new Unknown(name, undefined, hasOwnReason ? object.reason : undefined);
  }

  /** `object[key]`. An unknown key picks any entry of a known object. */
  #computed(whole: Value, key: Value, name: string): Value {
    return each(whole, (object) =>
      eachLiteral(key, (one) => {
        if (isPrimitive(one)) return this.member(object, String(one));
        if (!(one instanceof Unknown) || object instanceof Unknown) return this.anyItem(object, name);
        const keys = isPlainObject(object) || Array.isArray(object) ? Object.keys(object) : [];
        return keys.length === 0
          ? new Unknown(name)
          : oneOf(one, keys, (known) => this.member(object, known as string));
      }),
    );
  }

  /** Any one item of a list, as a loop's variable is. */
  anyItem(list: Value, name: string): Value {
    if (list instanceof UnknownList) return list.item;
    if (list instanceof Unknown) return new Unknown(name, list.type?.element?.());
    if (!Array.isArray(list) || list.length === 0) return new Unknown(name);
    const positions = [...list.keys()].map((at) => at + 1);
    return oneOf(new Unknown(`the turn of ${name}`), positions, (position) => list[(position as number) - 1]);
  }

  #callAt(node: Call, frame: Frame | undefined): Value {
    const [first] = node.arguments;
    const loads = node.callee.type === "Import" || nameOf(node.callee) === "require";
    if (loads && first?.type === "StringLiteral")
      return this.#valueAt(
        this.modules.imported(first.value, "*", node, "value"),
        first.value,
        node,
        undefined,
      );
    const name = textOf(node);
    return each(this.value(node.callee, frame), (callee) => {
      // A container gives the database by its class, as in `app.get(Database)`.
      if (callee instanceof Unknown && first?.type === "Identifier" && first.name === "Database")
        if (typeOfNew(this, this.value(first, frame)) === DATABASE) return new Unknown(name, DATABASE);
      if (callee instanceof Unknown) return this.call(callee, [], name);
      return each(this.list(node.arguments, frame, name), (given) =>
        Array.isArray(given)
          ? this.call(callee, given, name)
          : new Unknown(name, undefined, (given as Unknown).reason),
      );
    });
  }

  /** What a function gives. `name` is the call's source. */
  call(called: Value, given: readonly Value[], name: string): Value {
    return each(called, (callee) => {
      if (callee instanceof Builtin) return callee.call(given, name);
      if (callee instanceof Unknown) {
        const { type, reason } = callee;
        const hasOwnReason = !reason.startsWith(quoted(callee.name));
        return new Unknown(
          name,
          type?.kind === "foreign" ? type : type?.result?.(),
          hasOwnReason ? reason : undefined,
        );
      }
      if (!(callee instanceof Closure) || !isFunction(callee.node) || callee.node.generator)
        return new Unknown(name);
      const { node } = callee;
      const frame: Frame = { function: node, given, outer: callee.frame, variables: new Map() };
      const declared: StaticType | undefined = this.typeOf(node.returnType);
      if (declared?.kind === "database" || declared?.kind === "foreign") return new Unknown(name, declared);
      return each(
        this.nested(() => resultOf(this, node.body, frame)),
        (result) =>
          result instanceof Unknown && result !== IMPOSSIBLE && !result.type
            ? new Unknown(name, declared, result.reason)
            : result,
      );
    });
  }

  /** Builds every subclass that may be a variant, which makes it known to its base. */
  buildSubclasses(): void {
    if (!this.wantsSubclasses) return;
    for (const node of this.classes.subclasses()) this.value(node, undefined);
    this.wantsSubclasses = false;
  }
}
