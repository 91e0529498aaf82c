import { looseName } from "../base/names.ts";
import { aListOf, aName, checkOptions, either } from "../base/options.ts";
import { type Cell, Refusal, refuse } from "../columns/codec.ts";
import { t } from "../columns/t.ts";
import type { EntityModel } from "../entity/model.ts";
import { type Issue, RowcastError } from "../errors.ts";
import { positionOf } from "../table/data-row.ts";
import { DataTable } from "../table/data-table.ts";
import { type Fault, issueOf, mappingError, rowError } from "../table/issues.ts";
import { cellToText } from "../table/render.ts";
import type { ColumnUse } from "./findings.ts";
import { checkRows, type Rows } from "./map-rows.ts";
import { modelOfTarget, type Plan, planFor } from "./plan.ts";
import { MAPPING_OPTIONS, type Mapped, type MappingOptions, type Target } from "./target.ts";

/** The columns of a name–value table. */
export interface PivotOptions extends MappingOptions {
  /** The column that holds each property's name. */
  readonly name: string;
  /** The column that holds its value. */
  readonly value: string;
}

/** For each pivoted column, the table's rows that give it a value. */
type Group = { readonly first: number; readonly rows: Map<number, number[]> };

const REPEATED = refuse("one value for this name (t.list() takes several)");

/**
 * Turns rows of names and values into one object; with `by`, into one for each group, in order of
 * first appearance. A repeated name fills a `t.list()`.
 *
 * @example pivot(Settings, table, { name: "Name", value: "Value" })
 */
export function pivot<T extends Target>(
  target: T,
  rows: Rows,
  options: PivotOptions & { readonly by: string | readonly string[] },
): Mapped<T>[];
export function pivot<T extends Target>(target: T, rows: Rows, options: PivotOptions): Mapped<T>;
export function pivot(
  target: Target,
  rows: Rows,
  options: PivotOptions & { readonly by?: string | readonly string[] },
): unknown {
  checkOptions("pivot()", options, {
    ...MAPPING_OPTIONS,
    name: aName,
    value: aName,
    by: either(aName, aListOf(aName)),
  });
  if (options?.name === undefined || options.value === undefined) {
    throw new RowcastError(
      "INVALID_OPTION",
      'pivot() needs the options "name" and "value", each naming a column.',
    );
  }
  const model = modelOfTarget(target);
  checkRows(rows);
  const table = rows instanceof DataTable ? rows : DataTable.fromRecords(rows);
  if (options.by !== undefined && table.length === 0 && table.columns.length === 0) return [];
  const [nameAt, valueAt] = [
    positionOf(table.columns, options.name),
    positionOf(table.columns, options.value),
  ];
  const byAt = [options.by ?? []].flat().map((name) => positionOf(table.columns, name));
  const { names, groups } = groupRows(table, nameAt, byAt, nameKeys(model));
  if (options.by !== undefined && groups.length === 0) return [];

  const plan = planFor(target, [...byAt.map((at) => table.columns[at]!), ...names], options);
  const read = groupReader(plan, table, byAt, valueAt, names.length);
  const items = (groups.length > 0 ? groups : [{ first: 0, rows: new Map() }]).map(read);
  return options.by === undefined ? items[0] : items;
}

/** Spellings of one name share a column, unless the target itself tells them apart. */
function nameKeys(model: EntityModel | undefined): (name: string) => string {
  const declared = model?.properties.map(({ column }) => looseName(column)) ?? [];
  const shared = new Set(declared.filter((name, at) => declared.indexOf(name) !== at));
  return (name) => {
    const loose = looseName(name);
    return loose === "" || shared.has(loose) ? `.${name}` : loose;
  };
}

function groupRows(
  table: DataTable,
  nameAt: number,
  byAt: readonly number[],
  keyOf: (name: string) => string,
): { names: string[]; groups: Group[] } {
  const { read } = t.text().converter;
  const names: string[] = [];
  const positions = new Map<string, number>();
  const groups = new Map<string, Group>();
  table.rows.forEach((cells, row) => {
    const name = read(cells[nameAt]) as string | Refusal;
    if (name instanceof Refusal) {
      const site = { column: table.columns[nameAt]!, owner: "", property: "", hidden: false };
      throw rowError([{ site, cell: cells[nameAt], refusal: refuse("a name") }], row);
    }
    const nameKey = keyOf(name);
    if (!positions.has(nameKey)) positions.set(nameKey, byAt.length + names.push(name) - 1);
    const key = JSON.stringify(byAt.map((at) => (cells[at] === null ? null : cellToText(cells[at]))));
    const group = groups.get(key) ?? { first: row, rows: new Map<number, number[]>() };
    groups.set(key, group);
    const position = positions.get(nameKey)!;
    if (!group.rows.has(position)) group.rows.set(position, []);
    group.rows.get(position)!.push(row);
  });
  return { names, groups: [...groups.values()] };
}

/** A list whose name a group lacks is empty, unless the property has another value to fall back on. */
function isEmptyWhenAbsent({ type: { spec }, path }: ColumnUse): boolean {
  return spec.element !== undefined && !spec.optional && !spec.default && !path.at(-1)?.inferred;
}

function groupReader(
  plan: Plan,
  table: DataTable,
  byAt: readonly number[],
  valueAt: number,
  width: number,
): (group: Group) => unknown {
  const valueIn = (row: number): Cell => table.rows[row]![valueAt] ?? null;
  const uses = new Map(plan.uses.map((use) => [use.position, use]));
  const lists = plan.uses.filter(isEmptyWhenAbsent);
  // One array serves every group, so the work follows the rows and not groups times names.
  const cells: unknown[] = new Array(byAt.length + width).fill(undefined);
  return (group) => {
    const issues: Issue[] = [];
    for (const { position } of lists) cells[position] = [];
    for (const [position, at] of byAt.entries()) cells[position] = table.rows[group.first]![at];
    for (const [position, rows] of group.rows) {
      const use = uses.get(position);
      // A target that takes the whole row is given every value of a repeated name.
      const takesAll = use === undefined ? rows.length > 1 : use.type.spec.element !== undefined;
      cells[position] = takesAll ? rows.map(valueIn) : valueIn(rows[0]!);
      if (use !== undefined && !takesAll && rows.length > 1)
        issues.push(issueOf({ site: use.site, cell: valueIn(rows[1]!), refusal: REPEATED }, rows[1]!));
    }
    const faults: Fault[] = [];
    const item = plan.read(cells, faults, group.first);
    for (const position of group.rows.keys()) cells[position] = undefined;
    for (const fault of faults) issues.push(issueOf(fault, rowOfFault(fault, plan, group)));
    if (issues.length > 0) throw mappingError(issues);
    return item;
  };
}

/** The table's row that gave the refused value. */
function rowOfFault({ site, refusal }: Fault, plan: Plan, group: Group): number {
  const rows = group.rows.get(plan.uses.find((use) => use.site === site)?.position ?? -1);
  const element = Number(/^\[(\d+)\]/.exec(refusal.part?.path ?? "")?.[1] ?? 0);
  return rows?.[element] ?? rows?.[0] ?? group.first;
}
