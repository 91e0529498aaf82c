import {
  type Dialect,
  type Field,
  keyOf,
  patchedOf,
  selectOf,
  type Workload,
} from "../workloads/workload.ts";
import { RANGE_LENGTH } from "./contender.ts";

export interface Statements {
  readonly all: string;
  readonly range: string;
  readonly byKey: string;
  insert(rows: number): string;
  /** Takes a value, then the key. */
  readonly update: string;
  /** Takes the other columns' values, then the key. */
  readonly save: string;
  /** The end of a write that gives its row. */
  readonly returning: string;
}

/** The SQL of the sides that are given SQL. `dialect` decides how parameters are marked. */
export function statementsOf(workload: Workload, dialect: Dialect): Statements {
  const { table, fields } = workload;
  const mark = (at: number): string => (dialect === "postgres" ? `$${at + 1}` : "?");
  const tuple = (row: number): string => `(${fields.map((_, at) => mark(row * fields.length + at))})`;
  const [all, key] = [selectOf(workload), keyOf(workload).column];
  const update = (set: readonly Field[]): string =>
    `update ${table} set ${set.map(({ column }, at) => `${column} = ${mark(at)}`)} where ${key} = ${mark(set.length)}`;
  return {
    all,
    update: update([patchedOf(workload)]),
    save: update(fields.slice(1)),
    returning: ` returning ${fields.map(({ column }) => column)}`,
    range: `${all} where ${key} >= ${mark(0)} order by ${key} limit ${RANGE_LENGTH}`,
    byKey: `${all} where ${key} = ${mark(0)}`,
    insert: (length) =>
      `insert into ${table} (${fields.map(({ column }) => column)}) values ${Array.from({ length }, (_, row) => tuple(row))}`,
  };
}
