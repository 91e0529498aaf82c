import { listNames, matchingNames, suggestion } from "../../base/names.ts";
import { show } from "../../base/show.ts";
import { asBuffer } from "../../columns/binary.ts";
import { t } from "../../columns/t.ts";
import type { RelationModel } from "../../entity/model.ts";
import { MappingError, RowcastError } from "../../errors.ts";
import type { CatalogColumn, Dialect } from "../../query/dialect.ts";
import type { LinkColumn, LoadedLinks } from "../../query/join-dialect.ts";
import { REPLACEMENT_CHARACTER } from "../../query/repertoire.ts";
import type { Session } from "../../query/session.ts";
import type { Bind } from "../../sql/notation.ts";
import type { Binding, BoundColumn } from "../binding.ts";
import type { FoundTable } from "../table-lookup.ts";

/** How the rows of one table that belong to some links are selected. */
export interface LinkMatch {
  /** The expressions that give each row's link, as its parents have it. */
  readonly cells: readonly string[];
  /** The expression that gives the link's position, if the rows are found by a join. */
  readonly position: string | undefined;
  /** Expressions that are equal just for the rows of one link. */
  readonly partition: readonly string[];
  /** For a join: the matched columns, which tell a row that comes for several links. */
  readonly matched?: readonly string[];
  /** What follows the table's name. */
  join(bind: Bind): string;
  conditions(bind: Bind): string[];
}

const [WHOLE_NUMBER, ANY_CELL] = [t.int(), t.unknown()];

export function linkColumns(table: FoundTable, columns: readonly CatalogColumn[]): LinkColumn[] {
  return columns.map((column) => ({ ...column, hidesCollation: table.behavior.hidesCollations }));
}

export function checkWidth(label: string, one: readonly unknown[], other: readonly unknown[]): void {
  if (one.length === other.length) return;
  throw new RowcastError(
    "INVALID_DEFINITION",
    `${label} pairs ${one.length} columns with a key of ${other.length}. Name one for each part of the key.`,
  );
}

/** The columns that a relation's foreign key points at. */
export function referencedColumns(
  binding: Binding,
  { references }: RelationModel,
  label: string,
): readonly BoundColumn[] {
  return references?.map((name) => binding.column(name)) ?? binding.requireKey(`The relation ${label}`);
}

/** Text that is not UTF-8 reads with replacement characters, and so cannot be sent back to find its rows. */
export async function checkLinksAreText(
  session: Session,
  { table, columns, rows }: LoadedLinks,
  label: string,
): Promise<void> {
  const { quote, writes } = session.engine.dialect;
  for (const [at, { name }] of columns.entries()) {
    if (
      !writes.isEmbedded ||
      !rows.some((row) => typeof row[at] === "string" && row[at].includes(REPLACEMENT_CHARACTER))
    )
      continue;
    const text = `select cast(${quote(name)} as blob) from ${table} where typeof(${quote(name)}) = 'text'`;
    const wanted = new Set(rows.map((row) => row[at]));
    const isBroken = (bytes: Buffer): boolean =>
      wanted.has(bytes.toString()) && !Buffer.from(bytes.toString()).equals(bytes);
    if (
      !(await session.readRows({ text, values: [] })).some(([bytes]) =>
        isBroken(asBuffer(bytes as Uint8Array)),
      )
    )
      continue;
    throw new MappingError(
      "MAPPING_FAILED",
      `${label} cannot be loaded: a cell of its link ${show(name)} is text that is not UTF-8. Correct that cell.`,
    );
  }
}

/** Columns of the table that a many-to-many relation goes through. */
export function columnsNamed(table: FoundTable, wanted: readonly string[], label: string): LinkColumn[] {
  const names = table.columns.map(({ name }) => name);
  const columns = wanted.map((each) => {
    const [name, ...others] = matchingNames(each, names);
    if (name !== undefined && others.length === 0) return table.columns[names.indexOf(name)]!;
    throw new MappingError(
      "MISSING_COLUMN",
      `${label} needs one column ${show(each)} in ${table.name}, which has: ${listNames(names)}.${suggestion(each, names)}`,
    );
  });
  return linkColumns(table, columns);
}

/** A join on an embedded database gives back the links' own cells, and not their positions. */
function partitionOf(
  { writes, expressions }: Dialect,
  cells: readonly string[],
  position: string | undefined,
): readonly string[] {
  if (position === undefined) return cells;
  return writes.isEmbedded ? cells.map(expressions.bytewise) : [position];
}

/**
 * Matches a table's columns with links. Where a join would pair only identical cells, a list of them
 * does, and is quicker. Anywhere else the database joins, since only it knows its collations and conversions.
 */
export function matchLinks(
  dialect: Dialect,
  links: LoadedLinks,
  columns: readonly LinkColumn[],
  areReferenced: boolean,
): LinkMatch {
  const { joins } = dialect;
  const names = columns.map(({ name }) => dialect.quote(name));
  if (columns.every((column, at) => joins.joinsIdenticalCells(column, links.columns[at]!))) {
    // Each column has its own list. For a composite link that lets extra rows through, which no parent claims.
    const conditions = (bind: Bind): string[] =>
      columns.map((column, at) => {
        const cells = links.rows.map((row) => row[at]!);
        const isWhole = column.family === "integer" && cells.every(Number.isSafeInteger);
        return dialect.access(isWhole ? WHOLE_NUMBER : ANY_CELL, column).within(cells, false, bind);
      });
    return { cells: names, partition: names, position: undefined, join: () => "", conditions };
  }
  const cells = columns.map((_, at) => `rowcast_link${at}`);
  const on = columns.map((column, at) => {
    const own: [string, LinkColumn] = [names[at]!, column];
    const loaded: [string, LinkColumn] = [cells[at]!, links.columns[at]!];
    return areReferenced ? joins.equality(own, loaded) : joins.equality(loaded, own);
  });
  const join = (bind: Bind): string =>
    ` join (${joins.linkRows(links, bind)}) rowcast_links on ${on.join(" and ")}`;
  return {
    cells,
    partition: partitionOf(dialect, cells, "rowcast_at"),
    position: "rowcast_at",
    matched: names,
    join,
    conditions: () => [],
  };
}

/** Matches a target's key with links, through the table that pairs them. */
export function matchThrough(
  target: Binding,
  links: LoadedLinks,
  through: FoundTable,
  { link }: RelationModel,
  label: string,
): LinkMatch {
  const { dialect } = target;
  const key = target.requireKey(`The relation ${label}`);
  checkWidth(label, link!.from, links.columns);
  checkWidth(label, link!.to, key);
  const inner = matchLinks(dialect, links, columnsNamed(through, link!.from, label), false);
  const to = columnsNamed(through, link!.to, label);
  // The subquery renames the pair's columns, so no name in a filter or a fragment becomes ambiguous.
  const cells = inner.cells.map((_, at) => `rowcast_from${at}`);
  const list = [
    ...inner.cells.map((cell, at) => `${cell} as ${cells[at]}`),
    ...to.map(({ name }, at) => `${dialect.quote(name)} as rowcast_to${at}`),
    ...(inner.position === undefined ? [] : [inner.position]),
  ];
  const on = linkColumns(
    target.table,
    key.map(({ catalog }) => catalog),
  ).map((column, at) => dialect.joins.equality([key[at]!.sql, column], [`rowcast_to${at}`, to[at]!]));

  function join(bind: Bind): string {
    const from = through.sql + inner.join(bind);
    const conditions = inner.conditions(bind);
    const where = conditions.length === 0 ? "" : ` where ${conditions.join(" and ")}`;
    return ` join (select ${list.join(", ")} from ${from}${where}) rowcast_pairs on ${on.join(" and ")}`;
  }

  return {
    cells,
    partition: partitionOf(dialect, cells, inner.position),
    position: inner.position,
    join,
    conditions: () => [],
  };
}
