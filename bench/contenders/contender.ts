import type BetterSqlite3 from "better-sqlite3";
import type { Item, Workload } from "../workloads/workload.ts";

export type Address =
  | { readonly dialect: "sqlite"; readonly handle: BetterSqlite3.Database }
  | { readonly dialect: "postgres" | "mysql"; readonly url: string };

export const RANGE_LENGTH = 100;
export const ROWS_PER_INSERT = 1000;

/** What a contender can do with one table. Whatever can be prepared has been. */
export interface Access {
  all?(): Promise<unknown[]>;
  /** `RANGE_LENGTH` rows in the key's order, from this key on. */
  range?(from: number): Promise<unknown[]>;
  byKey?(key: number): Promise<unknown>;
  /** All rows with their children, and theirs. */
  nested?(): Promise<unknown[]>;
  /** In one transaction. */
  insert?(items: Item[]): Promise<unknown>;
  /** This and the next two give the stored row. */
  insertOne?(item: Item): Promise<unknown>;
  /** Sets the column that `patchedOf` names. */
  update?(key: number, value: unknown): Promise<unknown>;
  /** Makes the row hold every value of the item, without knowing which have changed. */
  save?(item: Item): Promise<unknown>;
  /** Two reads by key, one after the other, in one transaction. */
  readTwo?(first: number, second: number): Promise<unknown[]>;
  /** Sends a select that has no parameters, as the library sends the user's own reads. */
  select?(sql: string): Promise<unknown>;
}

export interface Contender {
  /** An access for each way of using the library, by the name that it has in the report. */
  ways(workload: Workload): Record<string, Access>;
  close(): Promise<unknown>;
}

export function* batchesOf(items: Item[], size = ROWS_PER_INSERT): Generator<Item[]> {
  for (let first = 0; first < items.length; first += size) yield items.slice(first, first + size);
}

/** Makes the statement for a batch once for each length. */
export function byLength<T>(make: (length: number) => T): (batch: Item[]) => T {
  const made: T[] = [];
  return ({ length }) => {
    made[length] ??= make(length);
    return made[length];
  };
}
