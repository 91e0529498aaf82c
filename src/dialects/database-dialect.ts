import type { CheckDialect } from "../check/check-dialect.ts";
import type { RowcastError } from "../errors.ts";
import type { ImportDialect } from "../import/import-dialect.ts";
import type { MigrationDialect } from "../migrations/migration-dialect.ts";
import type { Dialect } from "../query/dialect.ts";
import type { BeginOptions, MaybePromise } from "../query/driver.ts";
import type { SchemaDialect } from "../schema/schema-dialect.ts";
import type { Statement } from "../sql/notation.ts";

/** A parameter in a form that any library can send. */
export type PlainValue = null | string | number | bigint | Uint8Array;

export interface PlainValues {
  readonly values: readonly PlainValue[];
  /** The database's ids for the types that must be stated, by position. */
  readonly types?: readonly number[];
}

/** What every driver of one database has in common. */
export interface DriverRules {
  /** The statements that start a transaction. */
  beginSql(options: BeginOptions): readonly string[];
  /** The statements that undo what `beginSql` set, once the transaction has ended. `ask` reads one value before it begins. */
  afterEndSql?(options: BeginOptions, ask: (text: string) => Promise<unknown>): Promise<readonly string[]>;
  /** Gives a new session the settings that exact cells rest on. */
  readonly setUpSql?: string;
  /** The functions that the dialect's SQL calls, and that run in this process. */
  readonly functions?: Readonly<Record<string, (...cells: never[]) => PlainValue>>;
  /** A statement's values as plain ones. `inferTypes` asks the database for the parameters' types, if the driver can. */
  plainValues(
    statement: Statement,
    inferTypes: (() => Promise<readonly number[]>) | undefined,
  ): MaybePromise<PlainValues>;
  /** The database's own error as one of ours. */
  translateError(error: unknown, statement: Statement): RowcastError;
}

/** All that one database's SQL is. The parts that most programs never use are loaded when they are first asked for. */
export interface DatabaseDialect extends Dialect {
  readonly driving: DriverRules;
  /** Lists the functions through which a SELECT may write. */
  readonly writingFunctionsSql?: string;
  loadSchema(): Promise<SchemaDialect>;
  loadMigrations(): Promise<MigrationDialect>;
  loadCheck(): Promise<CheckDialect>;
  loadImport(): Promise<ImportDialect>;
}
