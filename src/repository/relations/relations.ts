import { listNames, suggestion } from "../../base/names.ts";
import { isRecord } from "../../base/objects.ts";
import { checkOptions } from "../../base/options.ts";
import { show } from "../../base/show.ts";
import { DEEPEST_NESTING } from "../../columns/json-text.ts";
import { modelOf, type RelationModel } from "../../entity/model.ts";
import { RowcastError, TooManyRowsError } from "../../errors.ts";
import type { CatalogColumn } from "../../query/dialect.ts";
import { andThen, type MaybePromise } from "../../query/driver.ts";
import type { RunOptions, Session } from "../../query/session.ts";
import type { Binding, BoundColumn } from "../binding.ts";
import { bindingsOf, withBinding } from "../bindings.ts";
import { filterConditions } from "../filtering/where.ts";
import { INCLUDE_OPTIONS } from "../option-rules.ts";
import { sortTerms, withKeyLast } from "../reading/ordering.ts";
import { type Rows, readRows, type Select } from "../reading/select.ts";
import { needsTenant, sessionFor } from "../scoping.ts";
import type { FoundTable } from "../table-lookup.ts";
import type { RelationOptions } from "../types.ts";
import {
  checkLinksAreText,
  checkWidth,
  type LinkMatch,
  linkColumns,
  matchLinks,
  matchThrough,
  referencedColumns,
} from "./link-sql.ts";
import { type Link, Links, onePerRow, type Ranks, type RelatedRows } from "./links.ts";

/** A relation to load, with the parent's columns that link it. */
interface Inclusion {
  readonly relation: RelationModel;
  readonly label: string;
  readonly options: RelationOptions<object>;
  readonly table: FoundTable;
  readonly own: readonly BoundColumn[];
  readonly depth: number;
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
  if (include !== undefined) checkDepth(include, 1, new Set());
  return readLevel(session, binding, select, inclusionsOf(session, binding, include, 1), options, keep);
}

function tooDeep(): RowcastError {
  return new RowcastError(
    "LIMIT_EXCEEDED",
    `"include" is nested more than ${DEEPEST_NESTING} deep. Read such a tree with a recursive query.`,
  );
}

/** Refuses too deep an `include` before any query. One that contains itself goes on for as long as there are rows. */
function checkDepth(include: unknown, depth: number, seen: Set<unknown>): void {
  if (!isRecord(include) || seen.has(include)) return;
  if (depth > DEEPEST_NESTING) throw tooDeep();
  seen.add(include);
  for (const wanted of Object.values(include))
    if (isRecord(wanted)) checkDepth(wanted.include, depth + 1, seen);
}

function readLevel(
  session: Session,
  binding: Binding,
  select: Select,
  inclusions: readonly Inclusion[],
  options: RunOptions,
  keep = Infinity,
): MaybePromise<Rows> {
  if (inclusions.length === 0) return readRows(session, binding, select, options);
  const extras = [...(select.extras ?? [])];
  const offsets = inclusions.map(({ own }) => extras.push(...own.map(({ sql }) => sql)) - own.length);
  return andThen(readRows(session, binding, { ...select, extras }, options), async (rows) => {
    const parents =
      rows.items.length > keep ? { items: rows.items.slice(0, keep), extras: rows.extras } : rows;
    for (const [at, inclusion] of inclusions.entries())
      await loadRelation(session, inclusion, parents, offsets[at]!, options);
    return rows;
  });
}

function inclusionsOf(
  session: Session,
  binding: Binding,
  include: object | undefined,
  depth: number,
): Inclusion[] {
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
    if (depth > DEEPEST_NESTING) throw tooDeep();
    const target = modelOf(relation.target());
    // Also when no row is found, so that a test on an empty table shows the mistake.
    if (
      session.view.tenant === undefined &&
      target.properties.some(({ type }) => type.spec.role === "tenant")
    )
      throw needsTenant(target);
    const label = `${model.name}.${name}`;
    const options = wanted === true ? {} : (wanted as RelationOptions<object>);
    checkOptions(`the included ${label}`, options, INCLUDE_OPTIONS);
    const own =
      relation.kind === "belongsTo"
        ? relation.foreignKey.map((each) => binding.column(each))
        : referencedColumns(binding, relation, label);
    return { relation, label, options, table: binding.table, own, depth };
  });
}

async function loadRelation(
  session: Session,
  inclusion: Inclusion,
  parents: Rows,
  offset: number,
  routing: RunOptions,
): Promise<void> {
  const { relation, label, own } = inclusion;
  const links = new Links();
  const columns = parents.extras.slice(offset, offset + own.length);
  const linkOfParent = parents.items.map((_, row) => links.addParent(columns, row));
  const wanted = links.all;
  if (wanted.length > 0) links.distribute(await readRelated(session, inclusion, wanted, routing));
  parents.items.forEach((parent, row) => {
    const group = linkOfParent[row]?.related ?? [];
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

function readRelated(
  outer: Session,
  inclusion: Inclusion,
  links: readonly Link[],
  routing: RunOptions,
): MaybePromise<RelatedRows> {
  const { relation, options, depth } = inclusion;
  return withBinding(sessionFor(outer, options), modelOf(relation.target()), async (session, target) => {
    const match = await matchOf(session, inclusion, target, links);
    const { limit } = options;
    const sortsByKey = isList(relation) && options.orderBy === undefined && limit === undefined;
    const rank = sortsByKey ? integerKey(target) : undefined;
    const shared = relation.kind === "belongsTo" ? (match.matched ?? []) : [];
    const width = match.cells.length;
    const select: Select = {
      extras: [...match.cells, match.position ?? [], shared, rank?.access.select ?? []].flat(),
      selection: target.selection(options.select),
      join: ({ bind }) => match.join(bind),
      conditions: (context) => [
        ...match.conditions(context.bind),
        ...filterConditions(context, options.where),
      ],
      order:
        (isList(relation) && !rank) || limit !== undefined
          ? withKeyLast(target, sortTerms(session, target, options.orderBy))
          : [],
      limitEach: limit === undefined ? undefined : { by: match.partition, rows: limit },
    };
    const { items, extras } = await readLevel(
      session,
      target,
      select,
      inclusionsOf(session, target, options.include, depth + 1),
      routing,
    );
    return {
      items: shared.length === 0 ? items : onePerRow(items, extras.slice(width + 1)),
      cells: extras.slice(0, width),
      positions: match.position === undefined ? undefined : extras[width],
      ranks: rank && (extras[select.extras!.length - 1] as Ranks),
    };
  });
}

/** The key, if it is one integer. Sorting each parent's few rows by it costs less than the database's sort of them all. */
function integerKey({ key }: Binding): BoundColumn | undefined {
  return key.length === 1 && key[0]!.catalog.family === "integer" ? key[0] : undefined;
}

async function matchOf(
  session: Session,
  { relation, label, table, own }: Inclusion,
  target: Binding,
  links: readonly Link[],
): Promise<LinkMatch> {
  const catalogs = (columns: readonly BoundColumn[]): CatalogColumn[] =>
    columns.map(({ catalog }) => catalog);
  const loaded = {
    table: table.sql,
    columns: linkColumns(table, catalogs(own)),
    rows: links.map(({ cells }) => cells),
  };
  await checkLinksAreText(session, loaded, label);
  if (relation.link !== undefined)
    return matchThrough(
      target,
      loaded,
      await bindingsOf(session.engine).link(session, relation.link.through),
      relation,
      label,
    );
  const areReferenced = relation.kind === "belongsTo";
  const columns = areReferenced
    ? referencedColumns(target, relation, label)
    : relation.foreignKey.map((name) => target.column(name));
  checkWidth(label, columns, own);
  return matchLinks(target.dialect, loaded, linkColumns(target.table, catalogs(columns)), areReferenced);
}
