import type { Cell } from "../../columns/codec.ts";
import { RowcastError } from "../../errors.ts";
import type { Session } from "../../query/session.ts";
import type { Bind } from "../../sql/notation.ts";
import type { Binding } from "../binding.ts";
import { filterConditions } from "../filtering/where.ts";
import { readWithRelations } from "../relations/relations.ts";
import type { Page, PageOptions } from "../types.ts";
import { type ColumnTerm, isOwnColumn, sortTerms, withKeyLast } from "./ordering.ts";
import { decodeCursor, encodeCursor } from "./page-cursor.ts";
import { countRows } from "./reads.ts";
import { routingOf, type Select } from "./select.ts";

/** The rows beyond a cell in a term's direction, or at it too. NULL counts as the largest value. */
function beyond({ column, direction }: ColumnTerm, cell: Cell, inclusive: boolean, bind: Bind): string {
  const { sql, access, catalog } = column;
  if (direction === "desc") {
    if (cell === null) return inclusive ? "1 = 1" : `${sql} is not null`;
    return access.seek(inclusive ? "<=" : "<", cell, bind);
  }
  if (cell === null) return inclusive ? `${sql} is null` : "1 = 0";
  const later = access.seek(inclusive ? ">=" : ">", cell, bind);
  return catalog.nullable ? `(${later} or ${sql} is null)` : later;
}

/** `a >= x and (a > x or …)`: the first half is a range that an index can serve. */
function afterRow(
  [term, ...terms]: readonly ColumnTerm[],
  [cell = null, ...cells]: readonly Cell[],
  bind: Bind,
): string {
  if (terms.length === 0) return beyond(term!, cell, false, bind);
  return `${beyond(term!, cell, true, bind)} and (${beyond(term!, cell, false, bind)} or ${afterRow(terms, cells, bind)})`;
}

function checkSortable({ column }: ColumnTerm): void {
  const reason = column.hidden
    ? "it is hidden, and the cursor would show it"
    : column.type.spec.codec.facts.category === "json"
      ? "it holds JSON or a list"
      : undefined;
  if (reason !== undefined)
    throw new RowcastError("INVALID_OPTION", `page() cannot sort by ${column.label}: ${reason}.`);
}

export async function readPage(
  session: Session,
  binding: Binding,
  options: PageOptions<object>,
): Promise<Page<object>> {
  const { limit, after } = options;
  binding.requireKey("page()");
  const terms = sortTerms(session, binding, options.orderBy);
  if (!terms.every(isOwnColumn))
    throw new RowcastError(
      "INVALID_OPTION",
      'page() cannot sort by a relation or a fragment, since its cursor holds the entity\'s own columns. Use find() with "limit" and "offset".',
    );
  const order = withKeyLast(binding, terms);
  order.forEach(checkSortable);
  const orderText = JSON.stringify([
    binding.table.name,
    order.map(({ column, direction }) => [column.catalog.name, direction]),
  ]);
  const last =
    after === undefined || after === null ? undefined : decodeCursor(orderText, after, order.length);
  const select: Select = {
    selection: binding.selection(options.select),
    extras: order.map(({ column }) => column.access.select),
    conditions: (context) => [
      ...filterConditions(context, options.where),
      ...(last ? [afterRow(order, last, context.bind)] : []),
    ],
    order,
    // One more row tells whether there is a next page.
    limit: limit + 1,
  };
  const { items, extras } = await readWithRelations(
    session,
    binding,
    select,
    options.include,
    routingOf(options),
    limit,
  );
  const counted = options.total
    ? {
        total: await countRows(
          session,
          binding,
          (context) => filterConditions(context, options.where),
          routingOf(options),
        ),
      }
    : undefined;
  if (items.length <= limit) return { items, next: null, ...counted };
  return {
    items: items.slice(0, limit),
    next: encodeCursor(
      orderText,
      order.map((_, at) => extras[at]![limit - 1]!),
    ),
    ...counted,
  };
}
