import type { ParserPlugin, parse } from "@babel/parser";
import type { CallExpression, Node, OptionalCallExpression, Program } from "@babel/types";

export type Call = CallExpression | OptionalCallExpression;

/** A parsed file, with the nodes that are searched for. */
export interface SourceFile {
  readonly path: string;
  readonly text: string;
  readonly program: Program;
  readonly calls: Call[];
  readonly classes: Node[];
  /** By a variable's name, or "this.name": the places where it is assigned, changed or passed to a function. */
  readonly uses: Map<string, Node[]>;
}

/** What parsing adds to every node. */
interface Links {
  parent?: Node;
  file?: SourceFile;
}

const WRAPPERS = new Set([
  "TSAsExpression",
  "TSSatisfiesExpression",
  "TSNonNullExpression",
  "TSTypeAssertion",
  "TSInstantiationExpression",
]);

export function parentOf(node: Node): Node | undefined {
  return (node as Links).parent;
}

export function fileOf(node: Node): SourceFile {
  return (node as Links).file!;
}

/** A node's source, on one line. */
export function textOf(node: Node): string {
  return fileOf(node).text.slice(node.start!, node.end!).replace(/\s+/g, " ");
}

/** An expression without the casts around it. */
export function unwrapped(node: Node): Node {
  return WRAPPERS.has(node.type) ? unwrapped((node as { expression: Node }).expression) : node;
}

export function isCall(node: Node | null | undefined): node is Call {
  return node?.type === "CallExpression" || node?.type === "OptionalCallExpression";
}

export function isMember(node: Node): node is Extract<Node, { type: `${"Optional" | ""}MemberExpression` }> {
  return node.type === "MemberExpression" || node.type === "OptionalMemberExpression";
}

export function isFunction(node: Node): node is Extract<Node, { params: unknown; body: unknown }> {
  return "params" in node && "body" in node;
}

/** The name that a key, a property or an export spells out; undefined if it is computed. */
export function nameOf(key: Node, computed?: boolean | null): string | undefined {
  if (key.type === "StringLiteral" || key.type === "NumericLiteral") return String(key.value);
  if (key.type === "PrivateName") return `#${key.id.name}`;
  return key.type === "Identifier" && !computed ? key.name : undefined;
}

/** The name of the function or method that is called. */
export function calleeName(call: Call): string | undefined {
  const callee = unwrapped(call.callee);
  return isMember(callee) ? nameOf(callee.property, callee.computed) : nameOf(callee);
}

function pluginsFor(path: string): ParserPlugin[] {
  const decorators: ParserPlugin[] = ["decorators", "decoratorAutoAccessors"];
  if (!/\.[cm]?tsx?$/.test(path)) return [...decorators, "jsx"];
  const typescript: ParserPlugin = ["typescript", { dts: /\.d\.[cm]?ts$/.test(path) }];
  return path.endsWith("x") ? [...decorators, typescript, "jsx"] : [...decorators, typescript];
}

/** Throws the parser's SyntaxError. Lesser faults, such as a legacy decorator on a parameter, are the compiler's to report. */
export function parseSource(parser: typeof parse, path: string, text: string): SourceFile {
  const { program } = parser(text, {
    sourceType: "module",
    plugins: pluginsFor(path),
    errorRecovery: true,
    attachComment: false,
    allowReturnOutsideFunction: true,
  });
  const file: SourceFile = { path, text, program, calls: [], classes: [], uses: new Map() };
  const pending: Node[] = [program];
  for (let node = pending.pop(); node !== undefined; node = pending.pop()) {
    for (const [key, value] of Object.entries(node)) {
      if (typeof value !== "object" || key === "parent") continue;
      for (const child of Array.isArray(value) ? value : [value]) {
        if (typeof child?.type !== "string") continue;
        (child as Links).parent = node;
        pending.push(child);
      }
    }
    (node as Links).file = file;
    index(file, node);
  }
  file.calls.sort((a, b) => a.callee.end! - b.callee.end!);
  return file;
}

function index(file: SourceFile, node: Node): void {
  if (node.type === "ClassDeclaration" || node.type === "ClassExpression") file.classes.push(node);
  else if (node.type === "AssignmentExpression") noteUse(file, node.left);
  else if (node.type === "UpdateExpression") noteUse(file, node.argument);
  else if (node.type === "UnaryExpression" && node.operator === "delete") noteUse(file, node.argument);
  else if (node.type === "ForOfStatement" || node.type === "ForInStatement") noteUse(file, node.left);
  else if (isCall(node)) {
    file.calls.push(node);
    if (isMember(node.callee) && CHANGING_METHODS.has(calleeName(node) ?? "")) noteUse(file, node.callee);
    for (const given of node.arguments) if (given.type === "Identifier") noteUse(file, given);
  }
}

const CHANGING_METHODS = new Set(["push", "unshift", "pop", "shift", "splice", "sort", "reverse", "fill"]);

function noteUse(file: SourceFile, target: Node | null): void {
  const node = target && unwrapped(target);
  const add = (name: string): void => {
    if (!file.uses.get(name)?.push(node!)) file.uses.set(name, [node!]);
  };
  if (node === null) return;
  if (node.type === "Identifier") add(node.name);
  else if (isMember(node) && node.object.type === "ThisExpression") add(`this.${nameOf(node.property)}`);
  else if (isMember(node)) noteUse(file, node.object);
  else if (node.type === "ArrayPattern") for (const element of node.elements) noteUse(file, element);
  else if (node.type === "ObjectPattern") for (const property of node.properties) noteUse(file, property);
  else if (node.type === "ObjectProperty") noteUse(file, node.value);
  else if (node.type === "AssignmentPattern") noteUse(file, node.left);
  else if (node.type === "RestElement") noteUse(file, node.argument);
}
