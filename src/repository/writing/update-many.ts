import { Refusal } from "../../columns/codec.ts";
import { ConstraintError } from "../../errors.ts";
import type { KeyedUpdate } from "../../query/expression-dialect.ts";
import type { Session } from "../../query/session.ts";
import type { Parameter } from "../../sql/notation.ts";
import { cellToText } from "../../table/render.ts";
import type { Binding, BoundColumn } from "../binding.ts";
import { keyCell, keyIn } from "../keys.ts";
import { statementOn } from "../reading/select.ts";
import { scopeConditions } from "../scoping.ts";
import type { Change } from "./changes.ts";
import type { RowUpdate } from "./direct-update.ts";
import { forEachRow, inRow } from "./each-row.ts";
import { checkValues } from "./row-values.ts";
import { patchUpdate, updateRow } from "./update.ts";
import { isLossless, writeFactsOf } from "./write-safety.ts";

const MOST_CHARACTERS_PER_STATEMENT = 1_000_000;
/** Thrown to undo a batch that did not find each of its rows. */
const ROWS_MISSING = Symbol("rows missing");

type PatchUpdate = RowUpdate & { readonly changes: readonly Change[] };

/** Gathers updates that set the same columns, and sends each batch as one statement. */
class Updater {
  count = 0;
  readonly #session: Session;
  readonly #binding: Binding;
  #updates: PatchUpdate[] = [];
  #rows: Parameter[][] = [];
  readonly #keys = new Set<Parameter>();
  #shape: KeyedUpdate | undefined;
  #characters = 0;

  constructor(session: Session, binding: Binding) {
    this.#session = session;
    this.#binding = binding;
  }

  /** Gives a promise only if something had to be sent. */
  add(values: unknown): Promise<void> | undefined {
    const binding = this.#binding;
    let update: PatchUpdate;
    try {
      checkValues(binding, values);
      update = patchUpdate(this.#session, binding, keyIn(binding.requireKey("updateMany()"), values), values);
    } catch (error) {
      throw inRow(error, this.count);
    }
    const row = this.#parametersOf(update);
    if (row === undefined) return this.flush().then(() => this.#updateAlone(update, this.count++));
    const key =
      update.key.columns.length === 1 ? cellToText(row[0]) : JSON.stringify(update.key.cells.map(cellToText));
    if (this.#fits(update, key)) return void this.#append(update, row, key);
    return this.flush().then(() => this.#append(update, row, key));
  }

  async flush(): Promise<void> {
    const [updates, rows, shape, binding] = [this.#updates, this.#rows, this.#shape, this.#binding];
    if (shape === undefined) return;
    [this.#updates, this.#rows, this.#shape, this.#characters] = [[], [], undefined, 0];
    this.#keys.clear();
    const statement = statementOn(this.#session, binding, ({ session, bind }) =>
      [
        binding.dialect.expressions.updateMany.text(shape, rows, bind),
        ...scopeConditions(session, binding, bind),
      ].join(" and "),
    );
    try {
      await this.#session.atomically(async (savepoint) => {
        if ((await savepoint.run(statement)).changes !== rows.length) throw ROWS_MISSING;
      });
    } catch (error) {
      // A batch changes its rows in any order, so it may clash on a unique value that an earlier row gives up.
      const isClash = error instanceof ConstraintError && error.kind === "unique";
      if (error !== ROWS_MISSING && !isClash) throw error;
      // One at a time, the row is named and the reason is told. Keys that only the database takes for equal pass.
      for (const [at, update] of updates.entries())
        await this.#updateAlone(update, this.count - updates.length + at);
    }
  }

  async #updateAlone(update: RowUpdate, row: number): Promise<void> {
    try {
      await updateRow(this.#session, this.#binding, update);
    } catch (error) {
      throw inRow(error, row);
    }
  }

  #matched({ key, version }: RowUpdate): readonly BoundColumn[] {
    return version === undefined ? key.columns : [...key.columns, this.#binding.version!];
  }

  /** The update's values in a batch; undefined if it needs a statement of its own. */
  #parametersOf(update: PatchUpdate): Parameter[] | undefined {
    const binding = this.#binding;
    const { key, version, changes } = update;
    const { table } = binding;
    const mayBatch =
      table.behavior.rollsBack &&
      writeFactsOf(binding).keyIsUnique &&
      isLossless(binding, key) &&
      changes.length > 0;
    if (!mayBatch || changes.some(({ compute }) => compute !== undefined)) return undefined;
    const row = this.#matched(update).map((column, at) => {
      const cell = key.cells[at] ?? keyCell(column, version);
      // A key that the column cannot hold would fail the statement, or be rounded to another.
      const stored = column.access.operand && !column.type.spec.rounded ? column.access.encode(cell) : null;
      return stored instanceof Refusal || stored === null ? null : column.access.operand!(cell);
    });
    if (row.includes(null)) return undefined;
    for (const { parameter } of changes) row.push(parameter);
    return row;
  }

  #fits({ changes, version }: PatchUpdate, key: string): boolean {
    const [first] = this.#updates;
    if (first === undefined) return true;
    return (
      this.#rows.length < this.#binding.dialect.expressions.updateMany.rowsPerStatement(this.#shape!) &&
      this.#characters < MOST_CHARACTERS_PER_STATEMENT &&
      !this.#keys.has(key) &&
      (version === undefined) === (first.version === undefined) &&
      changes.length === first.changes.length &&
      changes.every(({ column }, at) => column === first.changes[at]!.column)
    );
  }

  #append(update: PatchUpdate, row: Parameter[], key: string): void {
    const { table, version } = this.#binding;
    this.#shape ??= {
      table: table.sql,
      matched: this.#matched(update),
      assigned: update.changes.map(({ column }) => column),
      alsoSet: version === undefined ? [] : [`${version.sql} = ${version.sql} + 1`],
    };
    for (const value of row)
      if (typeof value === "string" || value instanceof Uint8Array) this.#characters += value.length;
    this.#updates.push(update);
    this.#rows.push(row);
    this.#keys.add(key);
    this.count++;
  }
}

/** Applies each row's own patch by its key, all or nothing, and gives their number. */
export async function updateMany(
  outer: Session,
  binding: Binding,
  source: Iterable<unknown> | AsyncIterable<unknown>,
): Promise<number> {
  let updater: Updater | undefined;
  await forEachRow(outer, binding, source, (session) => {
    updater = new Updater(session, binding);
    return updater;
  });
  return updater?.count ?? 0;
}
