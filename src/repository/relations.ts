import { listNames, matchingNames, suggestion } from "../base/names.ts";
import { checkOptions } from "../base/options.ts";
import { show } from "../base/show.ts";
import { type Cell, Refusal } from "../columns/codec.ts";
import { modelOf, type RelationModel } from "../entity/model.ts";
import { MappingError, RowcastError, TooManyRowsError } from "../errors.ts";
import { andThen, type MaybePromise } from "../query/driver.ts";
import type { RunOptions, Session } from "../query/session.ts";
import { rowError } from "../table/issues.ts";
import { cellToText } from "../table/render.ts";
import type { Binding, BoundColumn } from "./binding.ts";
import { bindingsOf, withBinding } from "./bindings.ts";
import { RELATION_OPTIONS } from "./option-rules.ts";
import { sortTerms, withKeyLast } from "./ordering.ts";
import { type Rows, readRows, type Select } from "./select.ts";
import type { RelationOptions } from "./types.ts";
import { type Context, filterConditions } from "./where.ts";

/** A relation to load, with the parent's columns that link it. */
interface Inclusion {
  readonly relation: RelationModel;
  readonly label: string;
  readonly options: RelationOptions<object>;
  readonly own: readonly BoundColumn[];
}

/** Reads rows, then each included relation with one query for all of them. */
export function readWithRelations(
  session: Session,
  binding: Binding,
  select: Select,
  include: object | undefined,
  options: RunOptions,
  keep = Infinity,
): MaybePromise<Rows> {
  const inclusions = inclusionsOf(binding, include);
  if (inclusions.length === 0) return readRows(session, binding, select, options);
  const extras = [...(select.extras ?? [])];
  const offsets = inclusions.map(
    ({ own }) => extras.push(...own.map(({ access }) => access.select)) - own.length,
  );
  return andThen(readRows(session, binding, { ...select, extras }, options), async (rows) => {
    const parents =
      rows.items.length > keep ? { items: rows.items.slice(0, keep), extras: rows.extras } : rows;
    for (const [at, inclusion] of inclusions.entries())
      await loadRelation(session, inclusion, parents, offsets[at]!, options);
    return rows;
  });
}

function inclusionsOf(binding: Binding, include: object | undefined): Inclusion[] {
  const { model } = binding;
  return Object.entries(include ?? {}).flatMap(([name, wanted]: [string, unknown]) => {
    const relation = model.relations.get(name);
    if (relation === undefined) {
      const names = [...model.relations.keys()];
      throw new RowcastError(
        "UNKNOWN_PROPERTY",
        `${model.name} has no relation ${show(name)}.${suggestion(name, names)} Its relations are: ${listNames(names)}.`,
      );
    }
    if (wanted === false || wanted === undefined) return [];
    const label = `${model.name}.${name}`;
    const options = wanted === true ? {} : (wanted as RelationOptions<object>);
    checkOptions(`the included ${label}`, options, RELATION_OPTIONS);
    const own =
      relation.kind === "belongsTo"
        ? relation.foreignKey.map((each) => binding.column(each))
        : referenced(binding, relation, label);
    return { relation, label, options, own };
  });
}

function referenced(binding: Binding, { references }: RelationModel, label: string): readonly BoundColumn[] {
  return references?.map((name) => binding.column(name)) ?? binding.requireKey(`The relation ${label}`);
}

/** A link's cell as its column's type stores it, so that both sides of a relation spell it alike. */
function normalised({ type, catalog, property, hidden }: BoundColumn, cell: Cell, row: number): Cell {
  const value = type.converter.readPresent(cell);
  const stored = value instanceof Refusal ? value : type.converter.write(value);
  if (stored instanceof Refusal)
    throw rowError(
      [{ site: { column: catalog.name, owner: "", property, hidden }, cell, refusal: stored }],
      row,
    );
  return stored;
}

/** The link in a row's extra cells, with a text that stands for it; undefined if a part is NULL. */
function linkOf(
  columns: readonly BoundColumn[],
  extras: readonly Cell[],
  offset: number,
  row: number,
): { id: string; cells: NonNullable<Cell>[] } | undefined {
  const cells = columns.map((column, at) =>
    extras[offset + at] === null ? null : normalised(column, extras[offset + at]!, row),
  );
  if (cells.includes(null)) return undefined;
  return {
    id: cells.length === 1 ? cellToText(cells[0]) : JSON.stringify(cells.map(cellToText)),
    cells: cells as NonNullable<Cell>[],
  };
}

async function loadRelation(
  session: Session,
  inclusion: Inclusion,
  parents: Rows,
  offset: number,
  routing: RunOptions,
): Promise<void> {
  const { relation, label, own } = inclusion;
  const links = parents.items.map((_, row) => linkOf(own, parents.extras[row]!, offset, row));
  const distinct = new Map(
    links.flatMap((link) => (link === undefined ? [] : [[link.id, link.cells] as const])),
  );
  const related =
    distinct.size === 0 ? undefined : await readRelated(session, inclusion, [...distinct.values()], routing);
  const groups = groupByParent(own, related, new Set(distinct.keys()));
  parents.items.forEach((parent, row) => {
    const group = groups.get(links[row]?.id) ?? [];
    if (!isList(relation) && group.length > 1)
      throw new TooManyRowsError(
        `${label} is a ${relation.kind} relation, but ${group.length} rows match one parent.`,
      );
    if (Reflect.set(parent, relation.name, isList(relation) ? group : (group[0] ?? null))) return;
    throw new RowcastError(
      "INVALID_DEFINITION",
      `${label} cannot be included, because the property cannot be set. Is the entity frozen?`,
    );
  });
}

function isList({ kind }: RelationModel): boolean {
  return kind === "hasMany" || kind === "manyToMany";
}

/** Text as the loosest collation sees it: without case, accents or trailing spaces. */
function folded(id: string): string {
  return id.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().trimEnd();
}

/** The related rows by their parent's link. Under a collation that ignores case, a row may spell its link differently. */
function groupByParent(
  own: readonly BoundColumn[],
  related: Rows | undefined,
  ids: ReadonlySet<string>,
): Map<string | undefined, object[]> {
  const groups = new Map<string | undefined, object[]>([...ids].map((id) => [id, []]));
  let byFolded: Map<string, string[]> | undefined;
  const loosely = (id: string): string[] => {
    if (byFolded === undefined) {
      byFolded = new Map();
      for (const each of ids) byFolded.set(folded(each), [...(byFolded.get(folded(each)) ?? []), each]);
    }
    return byFolded.get(folded(id)) ?? [];
  };
  related?.items.forEach((item, row) => {
    const { id } = linkOf(own, related.extras[row]!, 0, row)!;
    const group = groups.get(id);
    if (group !== undefined) group.push(item);
    else if (own.length === 1) for (const each of loosely(id)) groups.get(each)!.push(item);
  });
  return groups;
}

function readRelated(
  session: Session,
  inclusion: Inclusion,
  links: readonly NonNullable<Cell>[][],
  routing: RunOptions,
): MaybePromise<Rows> {
  const { relation, options } = inclusion;
  return withBinding(session, modelOf(relation.target()), async (_session, target) => {
    const matching =
      relation.link === undefined
        ? byForeignKey(inclusion, target, links)
        : await throughTable(session, inclusion, target, links);
    const select: Select = {
      ...matching,
      selection: target.selection(options.select),
      conditions: (context) => [...matching.conditions(context), ...filterConditions(context, options.where)],
      order: isList(relation) ? withKeyLast(target, sortTerms(target, options.orderBy)) : [],
    };
    return readWithRelations(session, target, select, options.include, routing);
  });
}

type Matching = Pick<Select, "extras" | "join" | "conditions">;

function checkWidth(label: string, one: readonly unknown[], other: readonly unknown[]): void {
  if (one.length === other.length) return;
  throw new RowcastError(
    "INVALID_DEFINITION",
    `${label} pairs ${one.length} columns with a key of ${other.length}. Name one for each part of the key.`,
  );
}

/** Each column is tested against its own list. For a composite link that lets extra rows through, which no parent claims. */
function inLinks(
  columns: readonly Pick<BoundColumn, "access">[],
  links: readonly NonNullable<Cell>[][],
  { bind }: Context,
): string[] {
  return columns.map(({ access }, at) =>
    access.within(
      links.map((cells) => cells[at]!),
      false,
      bind,
    ),
  );
}

function byForeignKey(
  { relation, label, own }: Inclusion,
  target: Binding,
  links: readonly NonNullable<Cell>[][],
): Matching {
  const columns =
    relation.kind === "belongsTo"
      ? referenced(target, relation, label)
      : relation.foreignKey.map((name) => target.column(name));
  checkWidth(label, columns, own);
  // The parent's type spells the link, so the two properties need not be declared alike.
  const accesses = columns.map(({ catalog }, at) => ({
    access: target.dialect.access(own[at]!.type, catalog),
  }));
  return {
    extras: columns.map(({ access }) => access.select),
    conditions: (context) => inLinks(accesses, links, context),
  };
}

async function throughTable(
  session: Session,
  { relation, label, own }: Inclusion,
  target: Binding,
  links: readonly NonNullable<Cell>[][],
): Promise<Matching> {
  const { through, from, to } = relation.link!;
  const { dialect } = target;
  const table = await bindingsOf(session.engine).link(session, through);
  const names = table.columns.map(({ name }) => name);
  const columnNamed = (wanted: string): (typeof table.columns)[number] => {
    const [name, ...others] = matchingNames(wanted, names);
    if (name !== undefined && others.length === 0) return table.columns[names.indexOf(name)]!;
    throw new MappingError(
      "MISSING_COLUMN",
      `${label} needs one column ${show(wanted)} in ${table.name}, which has: ${listNames(names)}.${suggestion(wanted, names)}`,
    );
  };
  const key = target.requireKey(`The relation ${label}`);
  checkWidth(label, from, own);
  checkWidth(label, to, key);
  const sources = from.map((name, at) => ({ access: dialect.access(own[at]!.type, columnNamed(name)) }));
  // The subquery renames the link's columns, so no name in a filter or a fragment becomes ambiguous.
  const list = [
    ...sources.map(({ access }, at) => `${access.select} as rowcast_from${at}`),
    ...to.map((name, at) => `${dialect.quote(columnNamed(name).name)} as rowcast_to${at}`),
  ];
  const on = key.map(({ sql }, at) => `${sql} = rowcast_to${at}`).join(" and ");
  return {
    extras: sources.map((_, at) => `rowcast_from${at}`),
    join: (context) =>
      ` join (select ${list.join(", ")} from ${table.sql} where ${inLinks(sources, links, context).join(" and ")}) rowcast_link on ${on}`,
    conditions: () => [],
  };
}
