import type { Node } from "@babel/types";
import type { Origin } from "../syntax/modules.ts";
import { nameOf, textOf } from "../syntax/source-file.ts";
import { instanceType } from "./classes.ts";
import type { Evaluator } from "./evaluator.ts";
import { REPOSITORY } from "./library.ts";
import { DATABASE, FOREIGN, FRAGMENT, PARAMETER, type StaticType, Unknown } from "./value.ts";

const ROWCAST_TYPES = new Map([
  ["Database", DATABASE],
  ["RepositoryDatabase", DATABASE],
  ["Fragment", FRAGMENT],
  ["Repository", REPOSITORY],
]);
/** For the check, these are the same as their first argument. */
const TRANSPARENT = /^(?:Promise|Awaited|Readonly|Required|Partial|Pick|Omit|NonNullable)$/;
const LISTS = /^(?:(?:Readonly)?(?:Array|Set)|Iterable)$/;
const BOUND_AS_THEY_ARE = /^(?:Date|Uint8Array|Buffer)$/;
const ABSENT = /^TS(?:Null|Undefined|Void)Keyword$/;

/** What a type annotation says; undefined if it says nothing of use. */
export function typeOf(evaluator: Evaluator, node: Node | null | undefined): StaticType | undefined {
  if (!node) return undefined;
  return evaluator.once(node, undefined, () => readType(evaluator, node)) as StaticType | undefined;
}

function readType(evaluator: Evaluator, node: Node): StaticType | undefined {
  switch (node.type) {
    case "TSTypeAnnotation":
    case "TSParenthesizedType":
    case "TSTypeAliasDeclaration":
      return typeOf(evaluator, node.typeAnnotation);
    case "TSTypeOperator":
      return node.operator === "keyof" ? PARAMETER : typeOf(evaluator, node.typeAnnotation);
    case "TSStringKeyword":
    case "TSNumberKeyword":
    case "TSBooleanKeyword":
    case "TSBigIntKeyword":
      return PARAMETER;
    case "TSLiteralType":
      return node.literal.type === "StringLiteral"
        ? { ...PARAMETER, literals: [node.literal.value] }
        : PARAMETER;
    case "TSArrayType":
      return { ...PARAMETER, element: () => typeOf(evaluator, node.elementType) };
    case "TSUnionType":
      return union(node.types.filter(({ type }) => !ABSENT.test(type)).map((one) => typeOf(evaluator, one)));
    case "TSIntersectionType":
      return objectType(evaluator, [], node.types);
    case "TSTypeLiteral":
      return objectType(evaluator, node.members, []);
    case "TSInterfaceDeclaration":
      return objectType(evaluator, node.body.body, node.extends ?? []);
    case "TSFunctionType":
      return { kind: "object", result: () => typeOf(evaluator, node.typeAnnotation) };
    case "TSTypeReference":
      return reference(evaluator, node.typeName, node.typeParameters?.params[0]);
    case "TSExpressionWithTypeArguments":
      return reference(evaluator, node.expression, node.typeParameters?.params[0]);
    case "TSImportType":
      return node.qualifier?.type === "Identifier"
        ? typeAt(
            evaluator,
            evaluator.modules.imported(node.argument.value, node.qualifier.name, node, "type"),
          )
        : undefined;
    case "TSTypeQuery": {
      const value = evaluator.value(node.exprName, undefined);
      if (value instanceof Unknown) return value.type;
      return { kind: "object", result: () => typeOfUnknown(evaluator.call(value, [], textOf(node))) };
    }
    default:
      return undefined;
  }
}

function typeOfUnknown(value: unknown): StaticType | undefined {
  return value instanceof Unknown ? value.type : undefined;
}

function union(types: readonly (StaticType | undefined)[]): StaticType | undefined {
  const decisive = types.find((type) => type === FRAGMENT || type === DATABASE);
  if (decisive !== undefined || types.length === 1) return decisive ?? types[0];
  if (types.every((type) => type === FOREIGN)) return FOREIGN;
  if (!types.every((type) => type?.kind === "parameter")) return undefined;
  const literals = types.map((type) => type?.literals);
  return literals.includes(undefined) ? PARAMETER : { ...PARAMETER, literals: literals.flat() };
}

function objectType(evaluator: Evaluator, members: readonly Node[], bases: readonly Node[]): StaticType {
  const inherited = bases.map((base) => typeOf(evaluator, base));
  if (inherited.includes(DATABASE)) return DATABASE;
  return {
    kind: "object",
    member(name) {
      for (const member of members) {
        if (member.type !== "TSPropertySignature" && member.type !== "TSMethodSignature") continue;
        if (nameOf(member.key, member.computed) !== name) continue;
        const type = typeOf(evaluator, member.typeAnnotation);
        const isMethod = member.type === "TSMethodSignature" && member.kind !== "get";
        return new Unknown(name, isMethod ? { kind: "object", result: () => type } : type);
      }
      return inherited.map((base) => base?.member?.(name)).find((found) => found !== undefined);
    },
  };
}

function reference(evaluator: Evaluator, name: Node, argument: Node | undefined): StaticType | undefined {
  const { modules } = evaluator;
  if (name.type === "TSQualifiedName" && name.left.type === "Identifier") {
    const whole = modules.origin(name.left.name, name, "type");
    if (whole?.kind === "package") return typeAt(evaluator, { ...whole, name: name.right.name });
    return whole?.kind === "file"
      ? typeAt(evaluator, modules.exported(whole.file, name.right.name, "type"))
      : undefined;
  }
  if (name.type !== "Identifier") return undefined;
  const origin = modules.origin(name.name, name, "type");
  if (origin !== undefined) return typeAt(evaluator, origin);
  if (TRANSPARENT.test(name.name)) return typeOf(evaluator, argument);
  if (LISTS.test(name.name)) return { ...PARAMETER, element: () => typeOf(evaluator, argument) };
  if (name.name === "ReturnType") return typeOf(evaluator, argument)?.result?.();
  return BOUND_AS_THEY_ARE.test(name.name) ? PARAMETER : undefined;
}

function typeAt(evaluator: Evaluator, origin: Origin | undefined): StaticType | undefined {
  if (origin?.kind === "package")
    return origin.specifier === "rowcast" ? ROWCAST_TYPES.get(origin.name) : FOREIGN;
  if (origin?.kind !== "node") return undefined;
  const { node } = origin;
  if (node.type === "ClassDeclaration") return instanceType(evaluator, node, undefined);
  if (node.type === "TSEnumDeclaration") {
    const literals = Object.values(evaluator.value(node, undefined) as object);
    return literals.every((literal) => typeof literal === "string") ? { ...PARAMETER, literals } : PARAMETER;
  }
  return node.type.startsWith("TS") ? typeOf(evaluator, node) : undefined;
}
