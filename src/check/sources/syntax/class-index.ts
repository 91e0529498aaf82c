import type { Class as ClassNode, Node } from "@babel/types";
import type { Modules } from "./modules.ts";
import { type Call, calleeName, nameOf, parentOf, type SourceFile } from "./source-file.ts";

export function memberName(member: Node): string | undefined {
  return "key" in member ? nameOf(member.key, "computed" in member && member.computed) : undefined;
}

/** What the files that have been read say about a class, away from its own declaration. */
export class ClassIndex {
  readonly #modules: Modules;
  readonly #indexed = new Set<SourceFile | Error>();
  readonly #definitions = new Map<Node, Call[]>();
  readonly #subclasses: ClassNode[] = [];

  constructor(modules: Modules) {
    this.#modules = modules;
  }

  /** The `defineEntity(Class, …)` calls for a class. */
  definitionsOf(node: ClassNode): readonly Call[] {
    this.#update();
    const parent = parentOf(node)!;
    return this.#definitions.get(parent.type === "VariableDeclarator" ? parent.id : node) ?? [];
  }

  /** Every class that extends another. */
  subclasses(): readonly ClassNode[] {
    this.#update();
    return this.#subclasses;
  }

  /** Whether a class that extends this one declares a member again. */
  isOverridden(name: string, base: ClassNode): boolean {
    return this.subclasses().some((node) => {
      if (!node.body.body.some((member) => memberName(member) === name)) return false;
      const lineage = new Set<Node>([node]);
      for (const level of lineage) {
        const parent = "superClass" in level && level.superClass && this.#declarationOf(level.superClass);
        if (parent) lineage.add(parent);
      }
      return node !== base && lineage.has(base);
    });
  }

  #declarationOf(node: Node): Node | undefined {
    const origin = node.type === "Identifier" ? this.#modules.origin(node.name, node, "value") : undefined;
    return origin?.kind === "node" ? origin.node : undefined;
  }

  #update(): void {
    if (this.#indexed.size === this.#modules.files.size) return;
    for (const file of this.#modules.files.values()) {
      if (this.#indexed.has(file)) continue;
      this.#indexed.add(file);
      if (file instanceof Error) continue;
      this.#subclasses.push(...(file.classes as ClassNode[]).filter(({ superClass }) => superClass));
      if (file.text.includes("defineEntity")) for (const call of file.calls) this.#noteDefinition(call);
    }
  }

  #noteDefinition(call: Call): void {
    const {
      callee,
      arguments: [target],
    } = call;
    const origin =
      callee.type === "Identifier" ? this.#modules.origin(callee.name, call, "value") : undefined;
    if ((origin?.kind === "package" ? origin.name : calleeName(call)) !== "defineEntity") return;
    const declaration = target && this.#declarationOf(target);
    if (declaration)
      this.#definitions.set(declaration, [...(this.#definitions.get(declaration) ?? []), call]);
  }
}
