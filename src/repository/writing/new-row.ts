import { type Present, Refusal } from "../../columns/codec.ts";
import { invalidValue } from "../../columns/converter.ts";
import { equalData } from "../../columns/equality.ts";
import type { Conflict, Insert } from "../../query/dialect.ts";
import type { Parameter } from "../../sql/notation.ts";
import type { Binding, BoundColumn } from "../binding.ts";
import { anotherTenant, comparesLoosely } from "../scoping.ts";
import { checkRelationsIn } from "./given-relations.ts";
import { DEFAULTED, fillerOf, GIVEN, OMITTED, type RowFiller } from "./row-filler.ts";
import { checkNothingLost, checkValues, fallbackFor, parameterFor } from "./row-values.ts";

/** The unique key by which an upsert finds a row. */
export interface UpsertKey {
  readonly columns: readonly BoundColumn[];
  /** The condition of its index, if that is a partial one. */
  readonly where: string | undefined;
}

/** The columns in which the row that an upsert finds must agree with the new one. */
export function guardColumns({ discriminator, tenant }: Binding): BoundColumn[] {
  return [discriminator ?? [], tenant ?? []].flat();
}

/** Turns objects into the parameters of an insert, one row at a time, into the same two arrays. */
export class NewRow {
  /** By the column's position in its table. */
  readonly parameters: Parameter[];
  readonly sources: Uint8Array;
  readonly #binding: Binding;
  readonly #fillGiven: RowFiller;

  constructor(binding: Binding) {
    this.#binding = binding;
    this.#fillGiven = fillerOf(binding);
    this.parameters = binding.table.columns.map(() => null);
    this.sources = new Uint8Array(binding.table.columns.length);
  }

  /** @param tenant The cell that the row's `.tenant()` column must have, if any. */
  fill(values: unknown, tenant: Present | undefined, on: UpsertKey | undefined): void {
    const binding = this.#binding;
    const { parameters, sources } = this;
    checkValues(binding, values);
    checkRelationsIn(binding, values, "insert");
    if (binding.unbound.length > 0) checkNothingLost(binding, values);
    for (let slot = 0; slot < sources.length; slot++) sources[slot] = OMITTED;
    const absent = this.#fillGiven(values, parameters, sources);
    if (tenant !== undefined) this.#fillTenant(binding.tenant!, tenant);
    if (absent !== undefined) for (const column of absent) this.#fillAbsent(column);
    if (on === undefined) return;
    // An upsert's row is there afterwards, so one that had been deleted is restored.
    const { updatedAt, deletedAt } = binding;
    if (updatedAt !== undefined) this.#give(updatedAt, parameterFor(updatedAt, new Date()));
    if (deletedAt !== undefined && sources[deletedAt.slot] !== GIVEN) this.#give(deletedAt, null);
  }

  #give({ slot }: BoundColumn, parameter: Parameter): void {
    this.parameters[slot] = parameter;
    this.sources[slot] = GIVEN;
  }

  #fillTenant(column: BoundColumn, cell: Present): void {
    const own = column.access.encode(cell);
    if (own instanceof Refusal) throw invalidValue(column.label, own, cell, column.hidden);
    if (this.sources[column.slot] === GIVEN && !equalData(this.parameters[column.slot], own))
      throw anotherTenant(column);
    this.#give(column, own);
  }

  #fillAbsent(column: BoundColumn): void {
    const value = this.sources[column.slot] === OMITTED ? fallbackFor(column) : undefined;
    if (value === undefined) return;
    this.parameters[column.slot] = parameterFor(column, value);
    this.sources[column.slot] = DEFAULTED;
  }

  /** The positions of the columns that are written. */
  slots(): number[] {
    return [...this.sources.keys()].filter((slot) => this.sources[slot] !== OMITTED);
  }

  valuesAt(slots: readonly number[]): Parameter[] {
    return slots.map((slot) => this.parameters[slot]!);
  }

  /** Whether the row gives a column a value other than NULL. */
  knows({ slot }: BoundColumn): boolean {
    return this.sources[slot] !== OMITTED && this.parameters[slot] !== null;
  }

  hasSources(others: Uint8Array): boolean {
    const { sources } = this;
    for (let slot = 0; slot < sources.length; slot++) if (sources[slot] !== others[slot]) return false;
    return true;
  }

  /** The expressions that move the table's numbering past the keys that this row gives. */
  renumbering(): string[] {
    const { columns, behavior } = this.#binding.table;
    const isWritten = (name: string): boolean => this.slots().some((slot) => columns[slot]!.name === name);
    return behavior.renumbering.filter(({ column }) => isWritten(column)).map(({ sql }) => sql);
  }

  /** Whether an upsert sets a column of the row that it finds. It never changes that row's key. */
  updates(slot: number, on: UpsertKey): boolean {
    const { key, version, discriminator, tenant } = this.#binding;
    const kept = [...on.columns, ...key, version, discriminator, tenant];
    return this.sources[slot] === GIVEN && !kept.some((column) => column?.slot === slot);
  }

  /** The insert for rows that give the same columns as this one. */
  insert(on: UpsertKey | undefined): Insert {
    const { table, dialect } = this.#binding;
    const columns = this.slots().map((slot) => ({
      sql: dialect.quote(table.columns[slot]!.name),
      catalog: table.columns[slot]!,
    }));
    return { table: table.sql, columns, conflict: on && columns.length > 0 ? this.#conflict(on) : undefined };
  }

  #conflict(on: UpsertKey): Conflict {
    const { table, dialect, version } = this.#binding;
    const updated = this.slots().filter((slot) => this.updates(slot, on));
    return {
      on: on.columns.map(({ sql }) => sql),
      where: on.where,
      update: updated.map((slot) => dialect.quote(table.columns[slot]!.name)),
      version: version?.sql,
      guards: guardColumns(this.#binding).map((column) => ({
        name: column.sql,
        compared:
          column === this.#binding.tenant && comparesLoosely(this.#binding, column)
            ? dialect.expressions.bytewise
            : (sql) => sql,
      })),
    };
  }
}
