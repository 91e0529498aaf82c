import { looseName } from "../base/names.ts";
import { aListOf, aName, checkOptions, either } from "../base/options.ts";
import { type Cell, Refusal, refuse } from "../columns/codec.ts";
import { t } from "../columns/t.ts";
import { type Issue, RowcastError } from "../errors.ts";
import { positionOf } from "../table/data-row.ts";
import { DataTable } from "../table/data-table.ts";
import { type Fault, issueOf, mappingError, rowError } from "../table/issues.ts";
import { cellToText } from "../table/render.ts";
import type { Rows } from "./map-rows.ts";
import { type Plan, planFor } from "./plan.ts";
import { MAPPING_OPTIONS, type Mapped, type MappingOptions, type Target } from "./target.ts";

/** The columns of a name–value table. */
export interface PivotOptions extends MappingOptions {
  /** The column that holds each property's name. */
  readonly name: string;
  /** The column that holds its value. */
  readonly value: string;
}

/** For each pivoted column, the table's rows that give it a value. */
type Group = { readonly first: number; readonly rows: number[][] };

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
  const table = rows instanceof DataTable ? rows : DataTable.fromRecords(rows);
  if (options.by !== undefined && table.length === 0 && table.columns.length === 0) return [];
  const [nameAt, valueAt] = [
    positionOf(table.columns, options.name),
    positionOf(table.columns, options.value),
  ];
  const byAt = [options.by ?? []].flat().map((name) => positionOf(table.columns, name));
  const { names, groups } = groupRows(table, nameAt, byAt);
  if (options.by !== undefined && groups.length === 0) return [];

  const plan = planFor(target, [...byAt.map((at) => table.columns[at]!), ...names], options);
  const items = (groups.length > 0 ? groups : [{ first: 0, rows: [] }]).map((group) =>
    readGroup(plan, table, group, { byAt, valueAt, width: names.length }),
  );
  return options.by === undefined ? items[0] : items;
}

function groupRows(
  table: DataTable,
  nameAt: number,
  byAt: readonly number[],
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
    const loose = looseName(name);
    if (!positions.has(loose)) positions.set(loose, names.push(name) - 1);
    const key = JSON.stringify(byAt.map((at) => (cells[at] === null ? null : cellToText(cells[at]))));
    const group = groups.get(key) ?? { first: row, rows: [] };
    groups.set(key, group);
    const position = positions.get(loose)!;
    group.rows[position] ??= [];
    group.rows[position].push(row);
  });
  return { names, groups: [...groups.values()] };
}

function readGroup(
  plan: Plan,
  table: DataTable,
  group: Group,
  layout: { byAt: readonly number[]; valueAt: number; width: number },
): unknown {
  const { byAt, valueAt, width } = layout;
  const valueIn = (row: number): Cell => table.rows[row]![valueAt] ?? null;
  const issues: Issue[] = [];
  const cells: unknown[] = byAt.map((at) => table.rows[group.first]![at]);
  for (let at = 0; at < width; at++) {
    const rows = group.rows[at] ?? [];
    const use = plan.uses.find(({ position }) => position === byAt.length + at);
    if (use?.type.spec.element !== undefined) {
      cells.push(
        rows.length === 0 && (use.type.spec.optional || use.type.spec.default)
          ? undefined
          : rows.map(valueIn),
      );
      continue;
    }
    if (use !== undefined && rows.length > 1)
      issues.push(issueOf({ site: use.site, cell: valueIn(rows[1]!), refusal: REPEATED }, rows[1]!));
    // A target that takes the whole row is given every value of a repeated name.
    cells.push(
      rows.length === 0 ? undefined : rows.length === 1 || use ? valueIn(rows[0]!) : rows.map(valueIn),
    );
  }
  const faults: Fault[] = [];
  const item = plan.read(cells, faults, group.first);
  for (const fault of faults) {
    const position = plan.uses.find(({ site }) => site === fault.site)?.position ?? -1;
    const element = Number(/^\[(\d+)\]/.exec(fault.refusal.part?.path ?? "")?.[1] ?? 0);
    const rows = group.rows[position - byAt.length];
    issues.push(issueOf(fault, rows?.[element] ?? rows?.[0] ?? group.first));
  }
  if (issues.length > 0) throw mappingError(issues);
  return item;
}
