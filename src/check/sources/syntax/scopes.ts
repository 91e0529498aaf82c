import type { Node } from "@babel/types";
import { isFunction, parentOf } from "./source-file.ts";

/** TypeScript keeps the names of types apart from those of values. */
export type NameSpace = "value" | "type";

type Scope = Record<NameSpace, Map<string, Node>>;

const scopes = new WeakMap<Node, Scope>();

/** The identifiers that a pattern such as `{ a, b: [c = 1] }` declares. */
function identifiersIn(pattern: Node | null): Extract<Node, { type: "Identifier" }>[] {
  switch (pattern?.type) {
    case "Identifier":
      return [pattern];
    case "ObjectPattern":
      return pattern.properties.flatMap(identifiersIn);
    case "ArrayPattern":
      return pattern.elements.flatMap(identifiersIn);
    case "ObjectProperty":
      return identifiersIn(pattern.value);
    case "AssignmentPattern":
      return identifiersIn(pattern.left);
    case "RestElement":
      return identifiersIn(pattern.argument);
    case "TSParameterProperty":
      return identifiersIn(pattern.parameter);
    default:
      return [];
  }
}

function declareVariables(scope: Scope, pattern: Node | null): void {
  for (const identifier of identifiersIn(pattern)) scope.value.set(identifier.name, identifier);
}

function declare(scope: Scope, node: Node | null | undefined): void {
  const name = (id: Node | null | undefined, ...spaces: NameSpace[]): void => {
    if (id?.type === "Identifier") for (const space of spaces) scope[space].set(id.name, node!);
  };
  switch (node?.type) {
    case "VariableDeclaration":
      for (const { id } of node.declarations) declareVariables(scope, id);
      break;
    case "ImportDeclaration":
      for (const specifier of node.specifiers) declare(scope, specifier);
      break;
    case "ImportSpecifier":
    case "ImportDefaultSpecifier":
    case "ImportNamespaceSpecifier":
      name(node.local, "value", "type");
      break;
    case "ExportNamedDeclaration":
    case "ExportDefaultDeclaration":
      declare(scope, node.declaration);
      break;
    case "ClassDeclaration":
    case "ClassExpression":
    case "TSEnumDeclaration":
    case "TSImportEqualsDeclaration":
      name(node.id, "value", "type");
      break;
    case "FunctionDeclaration":
    case "FunctionExpression":
    case "TSDeclareFunction":
      name(node.id, "value");
      break;
    case "TSInterfaceDeclaration":
    case "TSTypeAliasDeclaration":
      if (!scope.type.has(node.id.name)) name(node.id, "type");
  }
}

/** The statements whose declarations belong to a node; undefined if it opens no scope. */
function statementsOf(node: Node): readonly (Node | null | undefined)[] | undefined {
  switch (node.type) {
    case "Program":
    case "BlockStatement":
    case "StaticBlock":
    case "TSModuleBlock":
      return node.body;
    case "SwitchStatement":
      return node.cases.flatMap(({ consequent }) => consequent);
    case "ForStatement":
      return [node.init];
    case "ForOfStatement":
    case "ForInStatement":
      return [node.left];
    case "ClassExpression":
    case "FunctionExpression":
      return [node];
    default:
      return isFunction(node) || node.type === "CatchClause" ? [] : undefined;
  }
}

function scopeOf(node: Node): Scope | undefined {
  let scope = scopes.get(node);
  const statements = scope ? undefined : statementsOf(node);
  if (statements === undefined) return scope;
  scope = { value: new Map(), type: new Map() };
  for (const statement of statements) declare(scope, statement);
  if (isFunction(node)) for (const parameter of node.params) declareVariables(scope, parameter);
  if (node.type === "CatchClause") declareVariables(scope, node.param ?? null);
  scopes.set(node, scope);
  return scope;
}

/** What declares a name, as seen from a node: the identifier of a variable or parameter, or the whole of anything else. */
export function declarationOf(name: string, from: Node, space: NameSpace): Node | undefined {
  for (let node: Node | undefined = from; node !== undefined; node = parentOf(node)) {
    const found = scopeOf(node)?.[space].get(name);
    if (found !== undefined) return found;
  }
  return undefined;
}

/** The nearest node around this one that passes a test. */
export function ancestorOf(node: Node, test: (ancestor: Node) => boolean): Node | undefined {
  const parent = parentOf(node);
  return parent === undefined || test(parent) ? parent : ancestorOf(parent, test);
}
