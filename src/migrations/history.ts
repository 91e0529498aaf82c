import { RowcastError } from "../errors.ts";
import { HOUSEKEEPING, type Session } from "../query/session.ts";
import { LONGEST_VERSION, type MigrationFile } from "./folder.ts";
import type { MigrationDialect } from "./migration-dialect.ts";

const HISTORY_TABLE = "rowcast_migrations";

/** A migration that cannot roll back is "applying" or "reverting" while it runs, and stays so if it fails or is killed. */
export type StoredState = "applied" | "applying" | "reverting";

export interface HistoryRow {
  readonly version: string;
  readonly name: string;
  readonly checksum: string;
  readonly state: StoredState;
  readonly appliedAt: string;
}

/** A stored format, which every later version must read: see docs/migrations.md. */
const COLUMNS = `version varchar(${LONGEST_VERSION}) not null primary key,
  name varchar(255) not null,
  checksum varchar(64) not null,
  state varchar(16) not null,
  applied_order integer not null,
  applied_at varchar(32) not null`;

const STATES: readonly unknown[] = ["applied", "applying", "reverting"] satisfies StoredState[];

/** The table of the migrations that have run. Its statements join the transaction around them. */
export class History {
  readonly table: string;
  readonly #session: Session;
  readonly #dialect: MigrationDialect;
  #exists: boolean;

  private constructor(session: Session, dialect: MigrationDialect, table: string, exists: boolean) {
    this.table = table;
    this.#session = session;
    this.#dialect = dialect;
    this.#exists = exists;
  }

  /** Finds the table, or its place, and creates nothing. */
  static async find(session: Session, dialect: MigrationDialect): Promise<History> {
    const { table, exists } = await dialect.findHistory(session, HISTORY_TABLE);
    return new History(session, dialect, table, exists);
  }

  get exists(): boolean {
    return this.#exists;
  }

  /** In the order in which they were applied. */
  async rows(): Promise<HistoryRow[]> {
    if (!this.#exists) return [];
    const text = `select version, name, checksum, state, applied_at from ${this.table} order by applied_order`;
    return (await this.#session.readRows({ text, values: [] })).map((cells) => {
      const [version, name, checksum, state, appliedAt] = cells.map(String);
      if (STATES.includes(state)) return { version, name, checksum, state, appliedAt } as HistoryRow;
      throw new RowcastError(
        "MIGRATION_BLOCKED",
        `${HISTORY_TABLE} gives ${name} the unknown state "${state}". Upgrade rowcast, or correct that row.`,
      );
    });
  }

  async create(): Promise<void> {
    if (this.#exists) return;
    const text = `create table ${this.table} (\n  ${COLUMNS}\n)${this.#dialect.historyTableOptions}`;
    // In a transaction, SQLite waits for another writer without blocking the event loop.
    const create = (): Promise<void> => this.#session.script(text, HOUSEKEEPING);
    await ((await this.#dialect.rollsBack(this.#session, [text]))
      ? this.#session.transaction(create)
      : create());
    this.#exists = true;
  }

  add({ version, name, checksum }: MigrationFile, state: StoredState): Promise<void> {
    return this.#write(
      (bind) =>
        `insert into ${this.table} (version, name, checksum, state, applied_at, applied_order)
         select ${[version, name, checksum, state, new Date().toISOString()].map(bind).join(", ")}, coalesce(max(applied_order), 0) + 1 from ${this.table}`,
    );
  }

  setState(version: string, state: StoredState): Promise<void> {
    return this.#write(
      (bind) => `update ${this.table} set state = ${bind(state)} where version = ${bind(version)}`,
    );
  }

  /** Makes a row stand for the file as it is now. */
  adopt(version: string, file: MigrationFile): Promise<void> {
    return this.#write(
      (bind) =>
        `update ${this.table} set version = ${bind(file.version)}, name = ${bind(file.name)}, checksum = ${bind(file.checksum)} where version = ${bind(version)}`,
    );
  }

  remove(version: string): Promise<void> {
    return this.#write((bind) => `delete from ${this.table} where version = ${bind(version)}`);
  }

  async #write(statement: (bind: (value: string) => string) => string): Promise<void> {
    const values: string[] = [];
    const text = statement((value) => this.#session.engine.dialect.placeholder(values.push(value)));
    await this.#session.run({ text, values }, undefined, HOUSEKEEPING);
  }
}
