import type { ReadRows } from "../../query/dialect.ts";
import type { CheckDialect, Customizations, Relation } from "../check-dialect.ts";
import type { Parse } from "./parser.ts";
import { type Ident, type Query, tableNamesIn, Undecided } from "./syntax-tree.ts";

export interface KnownRelation extends Relation {
  /** A view's query, unless it could not be parsed. */
  readonly query?: Query | undefined;
}

/** The tables and views that statements have named so far, each read from the database once. */
export class Catalog {
  readonly dialect: CheckDialect;
  readonly customizations: Customizations;
  readonly parse: Parse;
  readonly #relations = new Map<string, KnownRelation | undefined>();

  constructor(dialect: CheckDialect, customizations: Customizations, parse: Parse) {
    this.dialect = dialect;
    this.customizations = customizations;
    this.parse = parse;
  }

  fold({ value, quote_style }: Ident): string {
    return this.dialect.foldName(value, quote_style !== undefined);
  }

  /** What {@link load} found under a name. */
  find(name: readonly Ident[], defaultSchema: string | undefined): KnownRelation | undefined {
    return this.#relations.get(JSON.stringify(this.#locate(name, defaultSchema)));
  }

  /** Reads all that a tree names, and all that the views among those name. */
  async load(read: ReadRows, tree: unknown, defaultSchema?: string, seen = new Set<string>()): Promise<void> {
    for (const name of tableNamesIn(tree)) {
      const location = this.#locate(name, defaultSchema);
      const key = JSON.stringify(location);
      if (seen.has(key)) continue;
      seen.add(key);
      if (!this.#relations.has(key)) {
        const found = await this.dialect.readRelation(read, ...location);
        this.#relations.set(key, found?.view ? { ...found, query: this.#parseView(found.view.sql) } : found);
      }
      const relation = this.#relations.get(key);
      if (relation?.query) await this.load(read, relation.query, relation.view?.schema, seen);
    }
  }

  #locate(name: readonly Ident[], defaultSchema: string | undefined): [string | undefined, string] {
    const parts = name.map((part) => (this.dialect.tableCaseMayMatter ? part.value : this.fold(part)));
    return [parts.at(-2) ?? defaultSchema, parts.at(-1)!];
  }

  #parseView(sql: string): Query | undefined {
    try {
      const { Query, CreateView } = this.parse(sql, this.dialect);
      return Query ?? CreateView?.query;
    } catch (error) {
      if (error instanceof Undecided) return undefined;
      throw error;
    }
  }
}
