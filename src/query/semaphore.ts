import { cancelled, onAbort } from "./cancellation.ts";

/** A stream that holds a permit, and can free it by reading the rest of its rows into memory. */
export interface BufferableStream {
  bufferRest(): void;
}

/** How long to wait while the queue stands still, and the error to give then. */
export interface WaitLimit {
  readonly ms: number;
  timedOut(): Error;
}

interface Waiter {
  readonly limit: WaitLimit;
  readonly since: number;
  readonly resolve: () => void;
  readonly reject: (error: Error) => void;
  stopListening: (() => void) | undefined;
  previous: Waiter | undefined;
  next: Waiter | undefined;
}

/** Lets a number of callers in at a time, in the order they came. Each step takes constant time. */
export class Semaphore {
  readonly #capacity: number;
  readonly #streams = new Set<BufferableStream>();
  #held = 0;
  #first: Waiter | undefined;
  #last: Waiter | undefined;
  #lastAdmission = 0;
  /** One timer serves the whole queue. */
  #timer: NodeJS.Timeout | undefined;
  #shortestLimitMs = Infinity;

  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  tryAcquire(): boolean {
    if (this.#held === this.#capacity) return false;
    this.#held++;
    return true;
  }

  /** Waits for a permit. A queue that moves is no reason to give up, however long it is. */
  acquire(limit: WaitLimit, signal?: AbortSignal): Promise<void> {
    if (this.tryAcquire()) return Promise.resolve();
    return new Promise((resolve, reject) => {
      const waiter: Waiter = {
        limit,
        since: performance.now(),
        resolve,
        reject,
        stopListening: undefined,
        previous: this.#last,
        next: undefined,
      };
      if (this.#last === undefined) this.#first = waiter;
      else this.#last.next = waiter;
      this.#last = waiter;
      if (limit.ms < this.#shortestLimitMs) {
        this.#shortestLimitMs = limit.ms;
        this.#expire();
      }
      if (signal !== undefined)
        waiter.stopListening = onAbort(signal, () => this.#remove(waiter).reject(cancelled(signal)));
      this.#freeOneStream();
    });
  }

  release(): void {
    if (this.#first === undefined) this.#held--;
    else {
      this.#lastAdmission = performance.now();
      this.#remove(this.#first).resolve();
    }
  }

  /** Notes that a permit is held by a stream, until the returned function is called. */
  addStream(stream: BufferableStream): () => void {
    this.#streams.add(stream);
    this.#freeOneStream();
    return () => this.#streams.delete(stream);
  }

  #remove(waiter: Waiter): Waiter {
    const { previous, next } = waiter;
    if (previous === undefined) this.#first = next;
    else previous.next = next;
    if (next === undefined) this.#last = previous;
    else next.previous = previous;
    waiter.stopListening?.();
    if (this.#first === undefined) {
      clearTimeout(this.#timer);
      this.#shortestLimitMs = Infinity;
    }
    return waiter;
  }

  /** Fails the waiters whose time is up, and sets the timer for the next. */
  #expire(): void {
    const now = performance.now();
    let soonest = Infinity;
    for (let waiter = this.#first; waiter !== undefined; waiter = waiter.next) {
      const left = Math.max(waiter.since, this.#lastAdmission) + waiter.limit.ms - now;
      if (left <= 0) this.#remove(waiter).reject(waiter.limit.timedOut());
      else {
        soonest = Math.min(soonest, left, this.#shortestLimitMs);
        // Those behind it came later, and may wait at least as long.
        if (waiter.limit.ms === this.#shortestLimitMs) break;
      }
    }
    clearTimeout(this.#timer);
    if (soonest !== Infinity) this.#timer = setTimeout(() => this.#expire(), soonest);
  }

  /** Buffering costs a stream its constant memory, so it is asked only when streams hold every permit. */
  #freeOneStream(): void {
    if (this.#first === undefined || this.#streams.size < this.#capacity) return;
    const newest = [...this.#streams].at(-1)!;
    this.#streams.delete(newest);
    newest.bufferRest();
  }
}
