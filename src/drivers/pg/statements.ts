import { BoundedCache } from "../../base/bounded-cache.ts";
import type { BoundStatement } from "../../dialects/postgres/values/parameters.ts";
import { LONGEST_CACHED_SQL } from "../../sql/render.ts";
import type { RowShape } from "./cells.ts";
import type { Wire } from "./pg-pool.ts";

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

export interface Prepared {
  readonly key: string;
  readonly name: string;
  readonly parsedAt: number;
  readonly stretch: number;
  /** Known once the statement has run. */
  shape: RowShape | undefined;
}

/** One connection's prepared statements, and the types that it inferred for their parameters. */
export class StatementCache {
  readonly #unwanted: string[] = [];
  readonly #prepared = new BoundedCache<string, Prepared>(MOST_PREPARED_STATEMENTS, ({ name }) =>
    this.#unwanted.push(name),
  );
  readonly #inferred = new BoundedCache<string, readonly number[]>(MOST_DESCRIBED_STATEMENTS);
  #epoch = schemaEpoch;
  #stretch = 0;

  /** Called when the locks that parsing took are given up: at a transaction's end, or a rollback to a savepoint. */
  noteLocksReleased(): void {
    this.#stretch++;
  }

  /**
   * The statement's entry, which has no shape if it must be parsed. An outdated statement fails, and
   * would take its transaction with it. So a transaction parses each anew, and its locks then keep it valid.
   */
  get({ text, types }: BoundStatement, inTransaction: boolean): Prepared | undefined {
    if (text.length > LONGEST_CACHED_SQL) return undefined;
    this.#catchUp();
    const key = types.length === 0 ? text : `${text}\0${types}`;
    const known = this.#prepared.get(key);
    const now = performance.now();
    if (known?.shape && (inTransaction ? known.stretch === this.#stretch : now - known.parsedAt < TRUST_MS))
      return known;
    const name = NAME_PREFIX + statementCount++;
    return this.#prepared.set(key, { key, name, parsedAt: now, stretch: this.#stretch, shape: undefined });
  }

  forget({ key }: Prepared): void {
    this.#prepared.delete(key);
  }

  /** Must come before any message that can fail, since the server skips what follows a failure. */
  closeUnwanted(wire: Wire): void {
    while (this.#unwanted.length > 0) wire.close({ type: "S", name: this.#unwanted.pop()! });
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
  }
}
