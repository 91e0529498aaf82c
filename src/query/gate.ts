import { RowcastError } from "../errors.ts";

/** A stream that holds a place, and will give it up if asked. */
export interface Yielder {
  giveWay(): void;
}

/** How long to wait while nothing moves, and what to say then. */
export interface Patience {
  readonly ms: number;
  timedOut(): Error;
}

interface Waiter {
  admit(): void;
}

export function cancelled(signal: AbortSignal): RowcastError {
  return new RowcastError("CANCELLED", "The call was cancelled through its signal.", {
    cause: signal.reason,
  });
}

/** Lets a number of callers in at a time, in the order they came. */
export class Gate {
  readonly #capacity: number;
  readonly #waiters = new Set<Waiter>();
  readonly #yielders = new Set<Yielder>();
  #inside = 0;
  #admissions = 0;

  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  tryEnter(): boolean {
    if (this.#inside === this.#capacity) return false;
    this.#inside++;
    return true;
  }

  /** Waits for a place. A queue that moves is no reason to give up, however long it is. */
  enter(patience: Patience, signal?: AbortSignal): Promise<void> {
    if (this.tryEnter()) return Promise.resolve();
    return new Promise((resolve, reject) => {
      let admissions = this.#admissions;
      const end = (settle: () => void): void => {
        this.#waiters.delete(waiter);
        clearInterval(timer);
        signal?.removeEventListener("abort", onAbort);
        settle();
      };
      const onAbort = (): void => end(() => reject(cancelled(signal!)));
      const timer = setInterval(() => {
        if (admissions === this.#admissions) end(() => reject(patience.timedOut()));
        admissions = this.#admissions;
      }, patience.ms);
      const waiter = { admit: () => end(resolve) };
      signal?.addEventListener("abort", onAbort);
      this.#waiters.add(waiter);
      this.#askToGiveWay();
    });
  }

  leave(): void {
    if (this.#waiters.size === 0) {
      this.#inside--;
      return;
    }
    this.#admissions++;
    this.#waiters.values().next().value!.admit();
  }

  /** Notes that a caller inside is a stream, until the returned function is called. */
  offer(yielder: Yielder): () => void {
    this.#yielders.add(yielder);
    this.#askToGiveWay();
    return () => this.#yielders.delete(yielder);
  }

  /** Giving way costs a stream its constant memory, so it is asked only when streams hold every place. */
  #askToGiveWay(): void {
    if (this.#waiters.size === 0 || this.#yielders.size < this.#capacity) return;
    const newest = [...this.#yielders].at(-1)!;
    this.#yielders.delete(newest);
    newest.giveWay();
  }
}
