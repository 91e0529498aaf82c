import type { ReadRows } from "../query/dialect.ts";
import type { Session } from "../query/session.ts";

/** Where the history is kept. */
export interface HistoryPlace {
  /** The table's quoted name with its schema, since a migration may change what a bare name means. */
  readonly table: string;
  readonly exists: boolean;
}

export interface SchemaDump {
  /** Without a final semicolon. None if the database has no tables. */
  readonly statements: readonly string[];
  /** What the database has and the statements do not make. */
  readonly omitted: readonly string[];
}

export type Release = () => Promise<void>;

/** All that differs between databases in running migrations. Each session holds one connection. */
export interface MigrationDialect {
  findHistory(session: Session, name: string): Promise<HistoryPlace>;
  /** What follows the columns in the history's CREATE TABLE. */
  readonly historyTableOptions: string;
  /** Takes the lock on a history without waiting. The lock must end with its process. */
  tryLock(session: Session, table: string): Promise<Release | undefined>;
  /** Whether a rollback undoes these statements, or, given none, whatever a module may do. */
  rollsBack(session: Session, statements: readonly string[] | undefined): Promise<boolean>;
  /** Whether a section may start with this transaction of its own, because the rest needs it committed. */
  isPreamble?(transaction: string): boolean;
  /** The SQL that builds the database's present schema in an empty one, without the tables that `skips` matches. */
  dumpSchema(read: ReadRows, skips: RegExp): Promise<SchemaDump>;
  /** Sets the connection up for a migration, before its transaction. The result puts its settings back. */
  prepare(session: Session): Promise<Release>;
  /** Notes the state before a migration. The result throws if the migration broke what `prepare` stopped enforcing. */
  watch?(session: Session): Promise<() => Promise<void>>;
}
