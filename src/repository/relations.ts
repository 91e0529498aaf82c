import { listNames, matchingNames, suggestion } from "../base/names.ts";
import { checkOptions } from "../base/options.ts";
import { show } from "../base/show.ts";
import { modelOf, type RelationModel } from "../entity/model.ts";
import { MappingError, RowcastError, TooManyRowsError } from "../errors.ts";
import { andThen, type MaybePromise } from "../query/driver.ts";
import type { RunOptions, Session } from "../query/session.ts";
import type { Binding, BoundColumn } from "./binding.ts";
import { bindingsOf, withBinding } from "./bindings.ts";
import { type Link, Links, type Ranks, type RelatedRows } from "./links.ts";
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

async function loadRelation(
  session: Session,
  inclusion: Inclusion,
  parents: Rows,
  offset: number,
  routing: RunOptions,
): Promise<void> {
  const { relation, label, own } = inclusion;
  const links = new Links(own);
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
  session: Session,
  inclusion: Inclusion,
  links: readonly Link[],
  routing: RunOptions,
): MaybePromise<RelatedRows> {
  const { relation, options } = inclusion;
  return withBinding(session, modelOf(relation.target()), async (_session, target) => {
    const matching =
      relation.link === undefined
        ? byForeignKey(inclusion, target, links)
        : await throughTable(session, inclusion, target, links);
    const sortsByKey = isList(relation) && options.orderBy === undefined;
    const rank = sortsByKey ? integerKey(target) : undefined;
    const select: Select = {
      ...matching,
      extras: [...matching.extras!, ...(rank ? [rank.access.select] : [])],
      selection: target.selection(options.select),
      conditions: (context) => [...matching.conditions(context), ...filterConditions(context, options.where)],
      order: isList(relation) && !rank ? withKeyLast(target, sortTerms(target, options.orderBy)) : [],
    };
    const { items, extras } = await readWithRelations(session, target, select, options.include, routing);
    return { items, columns: extras, ranks: rank && (extras[matching.extras!.length] as Ranks) };
  });
}

/** The key, if it is one integer. Sorting each parent's few rows by it costs less than the database's sort of them all. */
function integerKey({ key }: Binding): BoundColumn | undefined {
  return key.length === 1 && key[0]!.catalog.family === "integer" ? key[0] : undefined;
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
  links: readonly Link[],
  { bind }: Context,
): string[] {
  return columns.map(({ access }, at) =>
    access.within(
      links.map(({ cells }) => cells[at]!),
      false,
      bind,
    ),
  );
}

function byForeignKey(
  { relation, label, own }: Inclusion,
  target: Binding,
  links: readonly Link[],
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
  links: readonly Link[],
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
