import { BoundedCache } from "../../../base/bounded-cache.ts";
import type { BoundStatement } from "../../../dialects/postgres/values/parameters.ts";
import { LONGEST_CACHED_SQL } from "../../../sql/render.ts";
import type { RowShape } from "../cells.ts";

const MOST_PREPARED_STATEMENTS = 100;
const MOST_DESCRIBED_STATEMENTS = 500;
/** A statement keeps its parameters' types when another program alters a column, so it is parsed again after this long. */
const TRUST_MS = 1000;
/** Behind a pooler, other processes' statements share the session. The name is no secret, and node:crypto is slow to load. */
const NAME_PREFIX = `rowcast_${Math.random().toString(36).slice(2)}_`;

let statementCount = 0;
let schemaEpoch = 0;

/** Makes every connection parse its statements again. */
export function noteSchemaChange(): void {
  schemaEpoch++;
}

/** A name for a prepared statement or a cursor, which no other has. */
export function uniqueName(): string {
  return NAME_PREFIX + statementCount++;
}

export interface Prepared {
  readonly key: string;
  readonly name: string;
  readonly parsedAt: number;
  /** The last period in which it held its tables' locks. */
  lockPeriod: number;
  /** Its text has been sent to the server. */
  isSent: boolean;
  /** Known once the statement has run. */
  shape: RowShape | undefined;
}

/**
 * Which kept statement may be used, since one that is outdated fails. "recent" is for a caller that can
 * try again. "locked" takes only one that this transaction has used, whose locks keep it valid.
 */
export type Reuse = "recent" | "locked" | "none";

/** One connection's prepared statements, and the types that it inferred for their parameters. */
export class StatementCache {
  /** The names that the server should drop. */
  readonly unwanted: string[] = [];
  readonly #prepared = new BoundedCache<string, Prepared>(MOST_PREPARED_STATEMENTS, ({ name }) =>
    this.unwanted.push(name),
  );
  readonly #inferred = new BoundedCache<string, readonly number[]>(MOST_DESCRIBED_STATEMENTS);
  #typeNames = new Map<string, string>();
  #epoch = schemaEpoch;
  #lockPeriod = 0;

  /** Called when the locks that parsing took are given up: at a transaction's end, or a rollback to a savepoint. */
  noteLocksReleased(): void {
    this.#lockPeriod++;
  }

  /** The statement's entry, which is new if no kept one may be used. */
  get({ text, types }: BoundStatement, reuse: Reuse): Prepared | undefined {
    if (text.length > LONGEST_CACHED_SQL) return undefined;
    this.#catchUp();
    const key = types.length === 0 ? text : `${text}\0${types}`;
    const known = reuse === "none" ? undefined : this.#prepared.get(key);
    const lockPeriod = this.#lockPeriod;
    const now = performance.now();
    if (known && (reuse === "locked" ? known.lockPeriod === lockPeriod : now - known.parsedAt < TRUST_MS)) {
      known.lockPeriod = lockPeriod;
      return known;
    }
    const name = uniqueName();
    return this.#prepared.set(key, { key, name, parsedAt: now, lockPeriod, isSent: false, shape: undefined });
  }

  /** By a type's id and modifier. */
  get typeNames(): Map<string, string> {
    this.#catchUp();
    return this.#typeNames;
  }

  forget({ key }: Prepared): void {
    this.#prepared.delete(key);
  }

  inferredTypes(text: string): readonly number[] | undefined {
    this.#catchUp();
    return this.#inferred.get(text);
  }

  noteInferredTypes(text: string, types: readonly number[]): void {
    if (text.length <= LONGEST_CACHED_SQL) this.#inferred.set(text, types);
  }

  forgetInferredTypes(text: string): void {
    this.#inferred.delete(text);
  }

  #catchUp(): void {
    if (this.#epoch === schemaEpoch) return;
    this.#epoch = schemaEpoch;
    this.#prepared.clear();
    this.#inferred.clear();
    this.#typeNames = new Map();
  }
}
