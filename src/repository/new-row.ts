import type { Conflict, Insert } from "../query/dialect.ts";
import type { Parameter } from "../sql/notation.ts";
import type { Binding, BoundColumn } from "./binding.ts";
import { DEFAULTED, fillerOf, GIVEN, OMITTED, type RowFiller } from "./row-filler.ts";
import { checkNothingLost, checkValues, fallbackFor, parameterFor } from "./row-values.ts";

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

  /** The insert for rows that give the same columns as this one. */
  insert(on: readonly BoundColumn[] | undefined): Insert {
    const { table, dialect } = this.#binding;
    const columns = this.slots().map((slot) => ({
      sql: dialect.quote(table.columns[slot]!.name),
      catalog: table.columns[slot]!,
    }));
    return { table: table.sql, columns, conflict: on && columns.length > 0 ? this.#conflict(on) : undefined };
  }

  /** An upsert never changes the key of the row that it finds. */
  #conflict(on: readonly BoundColumn[]): Conflict {
    const { table, dialect, key, version, discriminator } = this.#binding;
    const kept = [...on, ...key, version, discriminator].map((column) => column?.slot);
    const updated = this.slots().filter((slot) => this.sources[slot] === GIVEN && !kept.includes(slot));
    return {
      on: on.map(({ sql }) => sql),
      update: updated.map((slot) => dialect.quote(table.columns[slot]!.name)),
      version: version?.sql,
      discriminator: discriminator?.sql,
    };
  }
}
