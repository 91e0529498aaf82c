import { setImmediate as nextTurn } from "node:timers/promises";
import { keepHiddenClass } from "./hidden-classes.ts";

/** Timers may have to wait for two slices: a first pause can end before the event loop has reached them. */
const SLICE_MS = 20;

/** Tells long work, which would never wait otherwise, when to let timers and sockets have their turn. */
export class TimeSlice {
  #end = performance.now() + SLICE_MS;

  get isOver(): boolean {
    return performance.now() >= this.#end;
  }

  /** Lets the event loop turn, and starts the next slice. */
  async pause(): Promise<void> {
    await nextTurn();
    this.#end = performance.now() + SLICE_MS;
  }
}

keepHiddenClass(TimeSlice);
