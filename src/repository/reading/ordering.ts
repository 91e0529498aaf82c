import { isPlainObject } from "../../base/objects.ts";
import { kindOf, show } from "../../base/show.ts";
import { RowcastError } from "../../errors.ts";
import type { Binding, BoundColumn } from "../binding.ts";

export interface SortTerm {
  readonly column: BoundColumn;
  readonly direction: "asc" | "desc";
}

/** The terms of an `orderBy`. Its names and directions are checked, so they may come from a request. */
export function sortTerms(binding: Binding, orderBy: unknown): SortTerm[] {
  if (orderBy === undefined) return [];
  return (Array.isArray(orderBy) ? orderBy : [orderBy]).flatMap((directions) =>
    termsUnder(binding, directions, ""),
  );
}

function termsUnder(binding: Binding, directions: unknown, holder: string): SortTerm[] {
  if (!isPlainObject(directions)) {
    throw new RowcastError(
      "INVALID_OPTION",
      `"orderBy" must be an object such as { name: "asc" }, or an array of them, got ${kindOf(directions)}.`,
    );
  }
  return Object.entries(directions).flatMap(([name, direction]) => {
    const property = holder + name;
    if (isPlainObject(direction) && binding.under(property).length > 0)
      return termsUnder(binding, direction, `${property}.`);
    const column = binding.column(property);
    if (direction === "asc" || direction === "desc") return { column, direction };
    throw new RowcastError(
      "INVALID_OPTION",
      `The direction for ${column.label} must be "asc" or "desc", got ${show(direction)}.`,
    );
  });
}

/** The terms followed by the rest of the key, so that no two rows tie. It runs as the last term does, which one index can serve. */
export function withKeyLast(binding: Binding, terms: readonly SortTerm[]): SortTerm[] {
  const direction = terms.at(-1)?.direction ?? "asc";
  const rest = binding.key.filter(({ slot }) => !terms.some(({ column }) => column.slot === slot));
  return [...terms, ...rest.map((column) => ({ column, direction }))];
}

export function orderClause({ dialect }: Binding, terms: readonly SortTerm[]): string {
  const parts = terms.map(({ column, direction }) =>
    dialect.orderTerm(column.access.order, direction, column.catalog.nullable),
  );
  return parts.length === 0 ? "" : ` order by ${parts.join(", ")}`;
}
