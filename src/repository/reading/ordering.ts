import { isPlainObject } from "../../base/objects.ts";
import { kindOf, show } from "../../base/show.ts";
import { modelOf, type RelationModel } from "../../entity/model.ts";
import { RowcastError } from "../../errors.ts";
import type { Session } from "../../query/session.ts";
import { Fragment } from "../../sql/fragment.ts";
import type { Binding, BoundColumn } from "../binding.ts";
import { bindingsOf } from "../bindings.ts";
import type { Context } from "../filtering/context.ts";
import { relatedRows } from "../filtering/subquery.ts";

export interface ColumnTerm {
  readonly column: BoundColumn;
  readonly direction: "asc" | "desc";
  /** The to-one relations that lead to the column's entity. */
  readonly via: readonly RelationModel[];
}

export type SortTerm = ColumnTerm | Fragment;

const MOST_RELATION_LEVELS = 10;

function invalid(message: string): RowcastError {
  return new RowcastError("INVALID_OPTION", message);
}

/** The terms of an `orderBy`. Its names and directions are checked, so they may come from a request. */
export function sortTerms(session: Session, root: Binding, orderBy: unknown): SortTerm[] {
  function termsUnder(
    binding: Binding,
    directions: unknown,
    holder: string,
    via: readonly RelationModel[],
  ): SortTerm[] {
    if (!isPlainObject(directions))
      throw invalid(
        `"orderBy" must be an object such as { name: "asc" }, a fragment, or an array of them, got ${kindOf(directions)}.`,
      );
    return Object.entries(directions).flatMap(([name, direction]): SortTerm[] => {
      const property = holder + name;
      const relation = holder === "" ? binding.model.relations.get(name) : undefined;
      if (relation !== undefined) {
        const label = `${binding.model.name}.${name}`;
        if (relation.kind === "hasMany" || relation.kind === "manyToMany")
          throw invalid(`${label} is a list, so it has no one value to sort by. Sort by a fragment.`);
        if (!isPlainObject(direction))
          throw invalid(
            `${label} is a relation. Sort by one of its properties, as in { ${name}: { id: "asc" } }.`,
          );
        if (via.length >= MOST_RELATION_LEVELS)
          throw new RowcastError(
            "LIMIT_EXCEEDED",
            `"orderBy" follows more than ${MOST_RELATION_LEVELS} relations, one after another.`,
          );
        return termsUnder(bindingsOf(session.engine).known(modelOf(relation.target())), direction, "", [
          ...via,
          relation,
        ]);
      }
      if (isPlainObject(direction) && binding.under(property).length > 0)
        return termsUnder(binding, direction, `${property}.`, via);
      const column = binding.column(property);
      if (direction === "asc" || direction === "desc") return [{ column, direction, via }];
      throw invalid(`The direction for ${column.label} must be "asc" or "desc", got ${show(direction)}.`);
    });
  }

  if (orderBy === undefined) return [];
  return (Array.isArray(orderBy) ? orderBy : [orderBy]).flatMap((each) =>
    each instanceof Fragment ? each : termsUnder(root, each, "", []),
  );
}

export function isOwnColumn(term: SortTerm): term is ColumnTerm {
  return !(term instanceof Fragment) && term.via.length === 0;
}

/** The terms followed by the rest of the key, so that no two rows tie. It runs as the last term does, which one index can serve. */
export function withKeyLast<Term extends SortTerm>(
  binding: Binding,
  terms: readonly Term[],
): (Term | ColumnTerm)[] {
  const own = (terms as readonly SortTerm[]).filter(isOwnColumn);
  const direction = own.at(-1)?.direction ?? "asc";
  const rest = binding.key.filter(({ slot }) => !own.some(({ column }) => column.slot === slot));
  return [...terms, ...rest.map((column) => ({ column, direction, via: [] }))];
}

function valueThrough(
  context: Context,
  [relation, ...rest]: readonly RelationModel[],
  column: BoundColumn,
): string {
  if (relation === undefined) return column.access.order;
  return `(${relatedRows(
    context,
    relation,
    (inner) => valueThrough(inner, rest, column),
    () => [],
  )})`;
}

export function orderClause(context: Context, terms: readonly SortTerm[]): string {
  const { session, binding, bind } = context;
  const parts = terms.map((term) => {
    // The line break ends a trailing comment.
    if (term instanceof Fragment) return `${session.engine.renderer.inline(term, bind)}\n`;
    const { column, direction, via } = term;
    return binding.dialect.orderTerm(
      () => valueThrough(context, via, column),
      direction,
      column.catalog.nullable || via.length > 0,
    );
  });
  return parts.length === 0 ? "" : ` order by ${parts.join(", ")}`;
}
