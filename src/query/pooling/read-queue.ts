import { BoundedCache } from "../../base/bounded-cache.ts";
import { RowcastError } from "../../errors.ts";
import type { Statement } from "../../sql/notation.ts";
import type { Connection, MaybePromise, Outcome } from "../driver.ts";
import { copyOf, type FlightRules, fly } from "./flight.ts";
import { type KeyLookup, type ReadCall, SharedRead } from "./shared-read.ts";

/** More would be served sooner by a second connection. */
const MOST_STATEMENTS_PER_FLIGHT = 32;
/** PostgreSQL plans a longer list anew each time. */
const MOST_KEYS_PER_STATEMENT = 100;
const SHORTEST_STALL_MS = 20;
/** A statement that has held others up runs alone, until it has been quick this many times in a row. */
const QUICK_RUNS_TO_REJOIN = 20;
const MOST_SLOW_TEXTS = 200;

/** What the queue needs of its pool. */
export interface Lender {
  take(): Promise<Connection>;
  give(connection: Connection): void;
}

/**
 * Gathers the reads that arrive while a pool is busy, and sends all that are waiting on the next free
 * connection: reads of one table by key as one statement, and others in a pipeline if the driver has one.
 */
export class ReadQueue implements FlightRules {
  readonly timeoutMs: number | undefined;
  readonly #lender: Lender;
  /** Each item becomes one statement. Those before `#next` have been sent. */
  #groups: SharedRead[][] = [];
  #next = 0;
  /** The groups that can still take more keys. */
  readonly #open = new Map<KeyLookup, SharedRead[]>();
  /** For each statement that runs alone, how many quick runs it still needs. */
  readonly #slow = new BoundedCache<string, number>(MOST_SLOW_TEXTS);
  #usualAnswerMs: number | undefined;
  /** It is waiting for a connection. */
  isWaiting = false;

  constructor(lender: Lender, timeoutMs: number | undefined) {
    this.#lender = lender;
    this.timeoutMs = timeoutMs;
  }

  get stallMs(): number {
    return SHORTEST_STALL_MS + 3 * (this.#usualAnswerMs ?? SHORTEST_STALL_MS);
  }

  /** It falls at once and rises slowly, so that one slow answer does not pass for the network's delay. */
  noteAnswer(ms: number): void {
    this.#usualAnswerMs = Math.min(ms, (this.#usualAnswerMs ?? ms) * 1.1 + 0.1);
  }

  noteSlow({ text }: Statement): void {
    this.#slow.set(text, QUICK_RUNS_TO_REJOIN);
  }

  isSlow({ text }: Statement): boolean {
    return this.#slow.get(text) !== undefined;
  }

  /** Runs a slow statement by itself, and notes whether it still is slow. One pause of the server must not end sharing. */
  async runAlone(call: ReadCall, taking: MaybePromise<Connection>): Promise<Outcome> {
    const { statement } = call;
    const connection = await taking;
    const start = performance.now();
    try {
      return await call.runOn(connection);
    } finally {
      const needed = this.#slow.get(statement.text) ?? 1;
      if (performance.now() - start > this.stallMs) this.noteSlow(statement);
      else if (needed > 1) this.#slow.set(statement.text, needed - 1);
      else this.#slow.delete(statement.text);
    }
  }

  add(call: ReadCall): Promise<Outcome> {
    const read = new SharedRead(call);
    const table = call.lookup?.table;
    const open = table && this.#open.get(table);
    if (open !== undefined && open.length < MOST_KEYS_PER_STATEMENT) open.push(read);
    else {
      const group = [read];
      this.#groups.push(group);
      if (table !== undefined) this.#open.set(table, group);
    }
    if (!this.isWaiting) this.#askForConnection();
    return read.promise;
  }

  #askForConnection(): void {
    this.isWaiting = false;
    if (this.#next >= this.#groups.length) return;
    const askedAt = performance.now();
    this.#lender.take().then(
      // By the next tick, every caller that was woken by the same answers has made its call.
      (connection) => process.nextTick(() => this.#send(connection)),
      (error: unknown) => this.#fail(error, askedAt),
    );
    // Only now: if the stack overflowed in `take`, the next read must ask again.
    this.isWaiting = true;
  }

  /** Takes the next groups that still have a caller. */
  #dequeue(most: number): SharedRead[][] {
    const taken: SharedRead[][] = [];
    while (taken.length < most && this.#next < this.#groups.length) {
      const group = this.#groups[this.#next++]!;
      const table = group[0]!.call.lookup?.table;
      if (table !== undefined && this.#open.get(table) === group) this.#open.delete(table);
      const wanted = group.filter(({ isSettled }) => !isSettled);
      if (wanted.length > 0) taken.push(wanted);
    }
    if (this.#next * 2 >= this.#groups.length) {
      this.#groups = this.#groups.slice(this.#next);
      this.#next = 0;
    }
    return taken;
  }

  #send(connection: Connection): void {
    const groups = this.#dequeue(connection.runTogether === undefined ? 1 : MOST_STATEMENTS_PER_FLIGHT);
    this.#askForConnection();
    const [first] = groups;
    if (first === undefined) this.#lender.give(connection);
    else if (groups.length === 1 && first.length === 1) first[0]!.succeed(first[0]!.call.runOn(connection));
    else void fly(connection, groups, this).then(() => this.#lender.give(connection));
  }

  /** A read that joined late has not yet waited as long as it may. */
  #fail(error: unknown, askedAt: number): void {
    const isTimeout = error instanceof RowcastError && error.code === "CONNECTION_TIMEOUT";
    const latest = isTimeout ? askedAt + (performance.now() - askedAt) / 10 : Infinity;
    for (const read of this.#groups.slice(this.#next).flat())
      if (read.since <= latest) read.fail(copyOf(error, read.call.statement));
    this.#groups = this.#dequeue(Infinity);
    this.#askForConnection();
  }
}
