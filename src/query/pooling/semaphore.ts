import { cancelled, onAbort } from "../cancellation.ts";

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
  /** Stays false if the stack overflowed while it joined the queue. Its caller has then left. */
  isWaiting: boolean;
  stopListening: (() => void) | undefined;
  previous: Waiter | undefined;
  next: Waiter | undefined;
}

/** Lets a number of callers in at a time, in the order they came. Each step takes constant time. */
export class Semaphore {
  /**
   * How to get back a permit that synchronous code holds. If it is still set in a later microtask, a stack
   * overflow has ended that code. It is set beforehand because, on an exhausted stack, a `catch` can fail too.
   */
  reclaim: (() => void) | undefined;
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

  get isFull(): boolean {
    return this.#held === this.#capacity;
  }

  tryAcquire(reclaim?: () => void): boolean {
    if (this.#held === this.#capacity) return false;
    this.#held++;
    if (reclaim !== undefined) this.reclaim = reclaim;
    return true;
  }

  /** Waits for a permit. A queue that moves is no reason to give up, however long it is. */
  acquire(limit: WaitLimit, signal?: AbortSignal): Promise<void> {
    // Made before a permit is taken, since making a promise can overflow the stack.
    const admitted = Promise.resolve();
    if (this.tryAcquire()) return admitted;
    this.reclaimSoon();
    let waiter!: Waiter;
    const waiting = new Promise<void>((resolve, reject) => {
      waiter = {
        limit,
        since: performance.now(),
        resolve,
        reject,
        isWaiting: false,
        stopListening: undefined,
        previous: this.#last,
        next: undefined,
      };
    });
    // The executor overflowed the stack.
    if (waiter === undefined) {
      waiting.catch(() => {});
      throw new RangeError("Maximum call stack size exceeded");
    }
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
    waiter.isWaiting = true;
    return waiting;
  }

  release(): void {
    while (this.#first?.isWaiting === false) this.#remove(this.#first);
    if (this.#first === undefined) this.#held--;
    else {
      this.#lastAdmission = performance.now();
      this.#remove(this.#first).resolve();
    }
    this.reclaim = undefined;
  }

  /** Gets back a permit that a stack overflow has left behind, if there is one. */
  reclaimSoon(): void {
    if (this.reclaim !== undefined) void Promise.resolve().then(() => this.reclaim?.());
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
      if (left <= 0) {
        this.#remove(waiter);
        if (waiter.isWaiting) waiter.reject(waiter.limit.timedOut());
      } else {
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
