import { listNames } from "../base/names.ts";
import { isRecord, memberOf, setOwn } from "../base/objects.ts";
import type { Database } from "../database/database.ts";
import { RowcastError } from "../errors.ts";
import { gatheredName } from "../mapping/interpreter.ts";
import { givenValue } from "../mapping/values.ts";
import type { Session } from "../query/session.ts";
import { Binding, type BoundColumn } from "../repository/binding.ts";
import type { Repository } from "../repository/repository.ts";
import { tenantCell } from "../repository/scoping.ts";
import { Chunker } from "../repository/writing/chunks.ts";
import { renumber } from "../repository/writing/insert.ts";
import { valueFor } from "../repository/writing/row-values.ts";
import type { Statement } from "../sql/notation.ts";
import type { ImportDialect } from "./import-dialect.ts";

/**
 * Writes every item or none, in a savepoint. It can be called once.
 *
 * @param onSent Told when the database has work to do, so that the caller can use the wait.
 */
export type Write = (onSent?: () => void) => Promise<unknown>;

/** Does what can be done for a write without the database. */
export type Writer = (items: object[]) => Write;

/** What a file brings to a table. */
interface Coverage {
  readonly filled: readonly BoundColumn[];
  /** For an upsert. */
  readonly key: readonly BoundColumn[] | undefined;
  /** The names of the table's columns that take no value from an insert. */
  readonly reserved: readonly string[];
}

type Values = Record<string, unknown>;

/** An item's values for these columns only. */
function patchOf(item: object, columns: readonly BoundColumn[]): Values {
  const patch: Values = {};
  for (const { path } of columns) {
    let [source, target] = [item, patch];
    for (const step of path) {
      const [name, value] = [gatheredName(step), givenValue(step, source)];
      if (step === path.at(-1) || !isRecord(value)) {
        setOwn(target, name, value);
        break;
      }
      if (!Object.hasOwn(target, name)) setOwn(target, name, {});
      [source, target] = [value, memberOf(target, name) as Values];
    }
  }
  return patch;
}

/** An upsert that changes only the file's columns in a row that exists. */
class Upsert {
  readonly #db: Database;
  readonly #repository: Repository<object>;
  readonly #binding: Binding;
  readonly #key: readonly BoundColumn[];
  /** The tenant's column, if the repository fills it. */
  readonly #tenant: BoundColumn | undefined;
  readonly #updated: readonly BoundColumn[];
  readonly #unfilled: readonly BoundColumn[];
  readonly #reserved: readonly BoundColumn[];
  readonly #lacksRequired: boolean;

  constructor(db: Database, binding: Binding, { filled, key = [], reserved }: Coverage) {
    this.#db = db;
    this.#repository = db.repository(binding.model.class!);
    this.#binding = binding;
    this.#key = key;
    this.#tenant = tenantCell(db.session, binding) === undefined ? undefined : binding.tenant;
    this.#reserved = filled.filter(({ catalog }) => reserved.includes(catalog.name));
    const kept = [...key, ...this.#reserved, ...binding.key, binding.version, binding.discriminator].map(
      (each) => each?.slot,
    );
    const isUpdatable = ({ slot, catalog }: BoundColumn): boolean =>
      !kept.includes(slot) && !catalog.computed;
    this.#updated = filled.filter(isUpdatable);
    const stamps = binding.columns.filter(({ type }) => type.spec.role?.endsWith("At"));
    const supplied = [...filled, ...stamps, this.#tenant];
    this.#unfilled = binding.columns.filter((column) => isUpdatable(column) && !supplied.includes(column));
    this.#lacksRequired =
      this.#unfilled.some(({ type: { spec } }) => !spec.nullable && !spec.generated) ||
      binding.table.columns.some(
        ({ nullable, autoIncrement, computed, defaultSql }, slot) =>
          !(nullable || autoIncrement || computed || defaultSql !== undefined) &&
          !kept.includes(slot) &&
          !supplied.some((column) => column?.slot === slot),
      );
  }

  /**
   * In bulk where that is right. The database checks a new row before it looks for the key, and a
   * class's default for an absent column would replace the stored value, so those rows go one by one.
   */
  write(items: object[]): Promise<unknown> {
    const hasOwnValues = (item: object): boolean =>
      this.#unfilled.some((column) => this.#valueOf(item, column) !== undefined);
    if (!this.#lacksRequired && this.#reserved.length === 0 && !items.some(hasOwnValues))
      return this.#repository.upsertMany(items, { on: this.#key.map(({ property }) => property) as never[] });
    return this.#db.transaction(async () => {
      for (const item of items) if (!(await this.#update(item))) await this.#insert(item);
    });
  }

  #valueOf(item: object, column: BoundColumn): unknown {
    const value = valueFor(this.#binding, column, item, "patch");
    return typeof value === "symbol" ? undefined : value;
  }

  /** Tells whether the row exists. */
  async #update(item: object): Promise<boolean> {
    const { discriminator, deletedAt } = this.#binding;
    const tests = [...this.#key, ...(discriminator ? [discriminator] : [])]
      .filter((column) => column !== this.#tenant)
      .map((column) => [column.property, this.#valueOf(item, column)]);
    if (tests.some(([, value]) => value === null || value === undefined)) return false;
    const where = Object.fromEntries(tests);
    // As in bulk, an empty cell leaves a column that the database would fill as it is.
    const given = this.#updated.filter((column) => {
      const value = this.#valueOf(item, column);
      return value !== null || !column.type.spec.generated || column.catalog.nullable;
    });
    const patch = patchOf(item, given);
    // The repository refuses a row that names another tenant.
    if (this.#tenant !== undefined) patch[this.#tenant.property] = this.#valueOf(item, this.#tenant);
    // As in bulk, a deleted row is restored.
    if (deletedAt !== undefined) patch[deletedAt.property] ??= null;
    if (Object.values(patch).every((value) => value === undefined)) return this.#repository.exists(where);
    return (await this.#repository.updateWhere(where, patch, { withDeleted: true })) > 0;
  }

  async #insert(item: object): Promise<void> {
    const key = listNames(this.#key.map(({ catalog }) => catalog.name));
    const refusal = (reason: string, cause?: unknown): RowcastError =>
      new RowcastError("INVALID_VALUE", `no row has this ${key}, and it cannot be added: ${reason}`, {
        cause,
      });
    const numbered = this.#reserved.find((column) => (this.#valueOf(item, column) ?? null) !== null);
    if (numbered)
      throw refusal(`the database numbers ${numbered.catalog.name} itself, so leave that cell empty`);
    try {
      await this.#repository.insertMany([item]);
    } catch (cause) {
      if (!(cause instanceof RowcastError) || cause.code !== "INVALID_VALUE") throw cause;
      throw refusal(cause.message.replace(/^Row \d+: /, ""), cause);
    }
  }
}

/** A batch of new rows as SQL. */
interface Inserts {
  readonly statements: Statement[];
  readonly renumbering: readonly string[];
}

function statementsFor(chunker: Chunker, items: readonly object[]): Inserts {
  const statements: Statement[] = [];
  for (let at = 0; at <= items.length; at++) {
    const chunk = at < items.length ? chunker.add(items[at]) : chunker.flush();
    if (chunk !== undefined) statements.push(chunk.statement);
  }
  return { statements, renumbering: [...chunker.renumbering] };
}

function writeOf(session: Session, binding: Binding, { statements, renumbering }: Inserts): Write {
  return (onSent) =>
    session.atomically(async (savepoint) => {
      while (statements.length > 0) {
        const running = savepoint.run(statements.shift()!);
        if (statements.length === 0) onSent?.();
        await running;
      }
      await renumber(savepoint, binding, renumbering);
    });
}

/** As `insertMany`, but with the statements built ahead, while a server still works on the batch before. */
function inserter({ session }: Database, usual: Binding, { bulkInsert }: ImportDialect): Writer {
  const { model, table, dialect } = usual;
  const binding = bulkInsert
    ? new Binding(model, table, { ...dialect, bulkInsert: (insert) => bulkInsert(dialect, insert) })
    : usual;
  const tenant = tenantCell(session, binding);
  return (items) => {
    try {
      return writeOf(session, binding, statementsFor(new Chunker(binding, undefined, tenant), items));
    } catch (error) {
      return () => Promise.reject(error);
    }
  };
}

/** Inserts or, with a key, upserts. */
export function writerFor(
  db: Database,
  binding: Binding,
  coverage: Coverage,
  dialect: ImportDialect,
): Writer {
  if (coverage.key === undefined) return inserter(db, binding, dialect);
  const upsert = new Upsert(db, binding, coverage);
  return (items) => () => upsert.write(items);
}
