import type { Cell, Present } from "../../columns/codec.ts";
import type { Statement } from "../../sql/notation.ts";
import { cancelled, onAbort } from "../cancellation.ts";
import type { Connection, MaybePromise, Outcome, RowSink } from "../driver.ts";
import type { CellSink } from "../sinks.ts";

/** How reads of one table by key are sent as one statement. */
export interface KeyLookup {
  /** The statement for several keys. Its columns are those of a single read. */
  statementFor(keys: readonly Present[]): Statement;
  /** The key of one of its rows, equal by `===` to the key that was asked for. */
  keyOf(cells: readonly Cell[]): Cell;
}

/** A read outside any transaction, and the ways to run it without the others. */
export interface ReadCall {
  readonly statement: Statement;
  readonly sink: RowSink | undefined;
  readonly signal: AbortSignal | undefined;
  readonly lookup: { readonly table: KeyLookup; readonly key: Present } | undefined;
  /** Runs it as usual on a connection, and gives that back. */
  runOn(connection: Connection): MaybePromise<Outcome>;
  /** Runs it again on a connection of its own, in a read-only transaction, so that nothing can be written twice. */
  rerun(sink: CellSink): Promise<Outcome>;
  /** Tells `onQuery` of a read that was sent with others. */
  report(start: number, failure?: { error: unknown }): void;
}

/** One caller's wait for a read that may be sent with others. */
export class SharedRead {
  readonly call: ReadCall;
  readonly since = performance.now();
  readonly promise: Promise<Outcome>;
  isSettled = false;
  /** When it was sent with others. */
  sentAt: number | undefined;
  /** Told when its caller cancels it. */
  onCancelled: (() => void) | undefined;
  #resolve!: (outcome: MaybePromise<Outcome>) => void;
  #reject!: (error: unknown) => void;
  #stopListening: (() => void) | undefined;

  constructor(call: ReadCall) {
    this.call = call;
    this.promise = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
    const { signal } = call;
    if (signal === undefined) return;
    this.#stopListening = onAbort(signal, () => {
      this.fail(cancelled(signal));
      this.onCancelled?.();
    });
  }

  succeed(outcome: MaybePromise<Outcome>): void {
    if (this.#settle(undefined)) this.#resolve(outcome);
  }

  fail(error: unknown): void {
    if (this.#settle({ error })) this.#reject(error);
  }

  /** Gives the caller rows that were kept as cells, so that it maps objects of its own. */
  deliver(columns: readonly string[], rows: readonly (readonly Cell[])[], outcome: Outcome): void {
    if (this.isSettled) return;
    const { sink } = this.call;
    sink?.open(columns);
    for (const row of rows) sink?.accept(row);
    this.succeed(outcome);
  }

  #settle(failure: { error: unknown } | undefined): boolean {
    if (this.isSettled) return false;
    this.isSettled = true;
    this.#stopListening?.();
    if (this.sentAt !== undefined) this.call.report(this.sentAt, failure);
    return true;
  }
}
