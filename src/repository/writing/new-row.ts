import type { Conflict, Insert } from "../../query/dialect.ts";
import type { Parameter } from "../../sql/notation.ts";
import type { Binding, BoundColumn } from "../binding.ts";
import { checkRelationsIn } from "./given-relations.ts";
import { DEFAULTED, fillerOf, GIVEN, OMITTED, type RowFiller } from "./row-filler.ts";
import { checkNothingLost, checkValues, fallbackFor, parameterFor } from "./row-values.ts";

/** The unique key by which an upsert finds a row. */
export interface UpsertKey {
  readonly columns: readonly BoundColumn[];
  /** The condition of its index, if that is a partial one. */
  readonly where: string | undefined;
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

  fill(values: unknown): void {
    const binding = this.#binding;
    const { parameters, sources } = this;
    checkValues(binding, values);
    checkRelationsIn(binding, values, "insert");
    if (binding.unbound.length > 0) checkNothingLost(binding, values);
    for (let slot = 0; slot < sources.length; slot++) sources[slot] = OMITTED;
    const absent = this.#fillGiven(values, parameters, sources);
    if (absent !== undefined) for (const column of absent) this.#fillAbsent(column);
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
    const { key, version, discriminator } = this.#binding;
    const kept = [...on.columns, ...key, version, discriminator];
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
    const { table, dialect, version, discriminator } = this.#binding;
    const updated = this.slots().filter((slot) => this.updates(slot, on));
    return {
      on: on.columns.map(({ sql }) => sql),
      where: on.where,
      update: updated.map((slot) => dialect.quote(table.columns[slot]!.name)),
      version: version?.sql,
      discriminator: discriminator?.sql,
    };
  }
}
