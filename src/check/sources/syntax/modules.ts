import { readFileSync, realpathSync, statSync } from "node:fs";
import { createRequire, isBuiltin } from "node:module";
import { dirname, join, resolve, sep } from "node:path";
import type { Node } from "@babel/types";
import { loadPeer } from "../../../drivers/optional-peer.ts";
import { messageOf } from "../../../errors.ts";
import { declarationOf, type NameSpace } from "./scopes.ts";
import { fileOf, nameOf, parentOf, parseSource, type SourceFile, textOf } from "./source-file.ts";

/** Where a name leads once imports are followed. `name` is "*" for a whole module. */
export type Origin =
  | { readonly kind: "node"; readonly node: Node }
  | { readonly kind: "file"; readonly file: SourceFile }
  | { readonly kind: "package"; readonly specifier: string; readonly name: string }
  | { readonly kind: "missing"; readonly reason: string };

type Parser = typeof import("@babel/parser");
type Tsconfig = typeof import("get-tsconfig");

export const SOURCE_FILE = /\.(?:[cm]?[jt]s|[jt]sx)$/;
const EXTENSIONS = [".ts", ".tsx", ".mts", ".cts", ".js", ".jsx", ".mjs", ".cjs", ".d.ts"];

function isFile(path: string): boolean {
  try {
    return statSync(path, { throwIfNoEntry: false })?.isFile() ?? false;
  } catch {
    return false;
  }
}

/** As in TypeScript, "./a.js" means a.ts if there is one, and an extension or "/index" may be left out. */
function sourceAt(path: string): string | undefined {
  return [
    path.replace(/\.([cm]?)js(x?)$/, ".$1ts$2"),
    path.replace(/\.js$/, ".tsx"),
    path,
    ...EXTENSIONS.map((extension) => path + extension),
    ...EXTENSIONS.map((extension) => join(path, `index${extension}`)),
  ].find((candidate) => SOURCE_FILE.test(candidate) && isFile(candidate));
}

/** A project's source files, each parsed once, and the imports between them. */
export class Modules {
  /** Every file that was read, by its real path, or why it could not be parsed. */
  readonly files = new Map<string, SourceFile | Error>();
  readonly #parser: Parser;
  readonly #tsconfig: Tsconfig;
  readonly #tsconfigCache = new Map<string, unknown>();
  readonly #resolved = new Map<string, string | undefined>();

  private constructor(parser: Parser, tsconfig: Tsconfig) {
    this.#parser = parser;
    this.#tsconfig = tsconfig;
  }

  static async open(): Promise<Modules> {
    const purpose = "Checking source files";
    return new Modules(
      await loadPeer("@babel/parser", purpose, () => import("@babel/parser")),
      await loadPeer("get-tsconfig", purpose, () => import("get-tsconfig")),
    );
  }

  load(path: string, text?: string): SourceFile | Error {
    let file = this.files.get(path);
    if (file !== undefined) return file;
    try {
      file = parseSource(this.#parser.parse, path, text ?? readFileSync(path, "utf8"));
    } catch (error) {
      file = error as Error;
    }
    this.files.set(path, file);
    return file;
  }

  /** What a name means at a node; undefined for a global. */
  origin(name: string, from: Node, space: NameSpace, seen = new Set<string>()): Origin | undefined {
    const node = declarationOf(name, from, space);
    if (node === undefined) return undefined;
    const parent = parentOf(node)!;
    if (node.type === "TSImportEqualsDeclaration" && "expression" in node.moduleReference)
      return this.imported(node.moduleReference.expression.value, "*", node, space, seen);
    if (parent.type !== "ImportDeclaration") return { kind: "node", node };
    const whole = node.type === "ImportDefaultSpecifier" ? "default" : "*";
    const exported = node.type === "ImportSpecifier" ? nameOf(node.imported)! : whole;
    return this.imported(parent.source.value, exported, node, space, seen);
  }

  imported(specifier: string, name: string, from: Node, space: NameSpace, seen = new Set<string>()): Origin {
    const path = this.#resolve(specifier, fileOf(from).path);
    if (path === undefined) {
      const isOwn = /^(?:[./#~]|@\/)/.test(specifier);
      if (isOwn) return { kind: "missing", reason: `there is no source file for "${specifier}"` };
      return { kind: "package", specifier, name };
    }
    const file = this.load(path);
    if (file instanceof Error)
      return { kind: "missing", reason: `"${specifier}" cannot be parsed: ${messageOf(file)}` };
    if (name === "*") return { kind: "file", file };
    const reason = `"${specifier}" does not export ${name}`;
    return this.exported(file, name, space, seen) ?? { kind: "missing", reason };
  }

  exported(file: SourceFile, name: string, space: NameSpace, seen = new Set<string>()): Origin | undefined {
    const key = `${file.path}\0${name}`;
    if (seen.has(key)) return undefined;
    seen.add(key);
    const { program } = file;
    const own = declarationOf(name, program, space);
    let fromPackage: Origin | undefined;
    for (const node of program.body) {
      if (node.type === "ExportDefaultDeclaration" && name === "default") {
        const { declaration } = node;
        if (declaration.type === "Identifier") return this.origin(declaration.name, program, space, seen);
        return { kind: "node", node: declaration };
      }
      if (node.type !== "ExportNamedDeclaration") continue;
      if (node.declaration && own && node.start! <= own.start! && own.end! <= node.end!)
        return { kind: "node", node: own };
      const specifier = node.specifiers.find(({ exported }) => nameOf(exported) === name);
      if (specifier === undefined) continue;
      const local = specifier.type === "ExportSpecifier" ? specifier.local.name : "*";
      return node.source
        ? this.imported(node.source.value, local, node, space, seen)
        : this.origin(local, program, space, seen);
    }
    for (const node of program.body) {
      if (node.type !== "ExportAllDeclaration") continue;
      const found = this.imported(node.source.value, name, node, space, seen);
      // What a package exports is not known, so the project's own files come first.
      if (found.kind === "package") fromPackage ??= found;
      else if (found.kind !== "missing") return found;
    }
    return fromPackage ?? commonJsExport(file, name);
  }

  /** The project's own file that an import names; undefined for an installed package. */
  #resolve(specifier: string, importer: string): string | undefined {
    if (/^rowcast(\/|$)/.test(specifier) || isBuiltin(specifier)) return undefined;
    const folder = dirname(importer);
    const key = `${folder}\0${specifier}`;
    if (!this.#resolved.has(key)) {
      const candidates = /^[./]/.test(specifier)
        ? [resolve(folder, specifier)]
        : [...this.#aliased(specifier, folder), ...inWorkspace(specifier, importer)];
      const path = candidates.map(sourceAt).find((found) => found !== undefined);
      this.#resolved.set(key, path && realpathSync(path));
    }
    return this.#resolved.get(key);
  }

  /** By the "paths" and "baseUrl" of the nearest tsconfig.json. */
  #aliased(specifier: string, folder: string): string[] {
    const { getTsconfig, createPathsMatcher } = this.#tsconfig;
    try {
      const config = getTsconfig(folder, "tsconfig.json", this.#tsconfigCache as Map<string, never>);
      return (config && createPathsMatcher(config)?.(specifier)) ?? [];
    } catch {
      // A broken tsconfig.json is the compiler's to report. Calls that needed it are listed as unchecked.
      return [];
    }
  }
}

/** A "#name" import, or a package of the same repository, which is linked from outside node_modules. */
function inWorkspace(specifier: string, importer: string): string[] {
  try {
    const path = createRequire(importer).resolve(specifier);
    return path.includes(`${sep}node_modules${sep}`) ? [] : [path];
  } catch {
    return [];
  }
}

/** `exports.name = …`, or `module.exports = { name }`. */
function commonJsExport({ program }: SourceFile, name: string): Origin | undefined {
  for (const statement of program.body.toReversed()) {
    if (statement.type !== "ExpressionStatement" || statement.expression.type !== "AssignmentExpression")
      continue;
    const { left, right } = statement.expression;
    const target = textOf(left).replace(/^module\./, "");
    if (target === `exports.${name}`) return { kind: "node", node: right };
    if (target !== "exports" || right.type !== "ObjectExpression") continue;
    for (const property of right.properties)
      if (property.type === "ObjectProperty" && nameOf(property.key, property.computed) === name)
        return { kind: "node", node: property.value };
  }
  return undefined;
}
