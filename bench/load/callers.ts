import assert from "node:assert/strict";
import type { Access } from "../contenders/contender.ts";
import type { Side } from "../measure.ts";
import { ORDERS } from "../workloads/made-up.ts";
import { type Item, patchedOf } from "../workloads/workload.ts";

export const CALLERS = 100;

/** What a call gave, and what it should have. */
type Answer = readonly [actual: unknown, expected: Item | Item[]];

export interface Turn {
  /** From 0. */
  readonly caller: number;
  /** How many calls this caller has made in this run. */
  readonly made: number;
}

export type Call = (turn: Turn) => Promise<Answer>;

/** What the table should hold, and the calls that are checked against that. */
export class Orders {
  readonly items = ORDERS.make(10_000);
  #seed = 1;

  read({ byKey }: Access): Call | undefined {
    return byKey && (() => this.#read(byKey, this.#anyKey()));
  }

  readTwo({ readTwo }: Access): Call | undefined {
    if (!readTwo) return undefined;
    return async () => {
      const [first, second] = [this.#anyKey(), this.#anyKey()];
      return [await readTwo(first, second), [this.items[first - 1]!, this.items[second - 1]!]];
    };
  }

  /** Each caller has keys of its own, so that a read has one right answer. It reads back each of its writes. */
  readAndWrite({ byKey, update }: Access): Call | undefined {
    if (!byKey || !update) return undefined;
    const { property } = patchedOf(ORDERS);
    const written: number[] = [];
    return async ({ caller, made }) => {
      const place = (caller + made) % 10;
      const key = Math.floor((this.#anyKey() - 1) / CALLERS) * CALLERS + caller + 1;
      if (place > 0) return this.#read(byKey, place === 1 ? (written[caller] ?? key) : key);
      const old = this.items[key - 1]!;
      const changed = { ...old, [property]: (old[property] as number) + 1 };
      this.items[key - 1] = changed;
      written[caller] = key;
      return [await update(key, changed[property]), changed];
    };
  }

  async #read(byKey: NonNullable<Access["byKey"]>, key: number): Promise<Answer> {
    return [await byKey(key), this.items[key - 1]!];
  }

  /** Park and Miller's generator. */
  #anyKey(): number {
    this.#seed = (this.#seed * 48_271) % 2_147_483_647;
    return 1 + (this.#seed % this.items.length);
  }
}

interface Run {
  readonly answers: Answer[];
  readonly latencies: number[];
}

/** Each caller makes its next call when its last one is answered. */
async function runCallers(call: Call, callsEach: number): Promise<Run> {
  const run: Run = { answers: [], latencies: [] };
  async function callInTurn(caller: number): Promise<void> {
    for (let made = 0; made < callsEach; made++) {
      const start = performance.now();
      run.answers.push(await call({ caller, made }));
      run.latencies.push(performance.now() - start);
    }
  }
  await Promise.all(Array.from({ length: CALLERS }, (_, caller) => callInTurn(caller)));
  return run;
}

function isSame(actual: unknown, expected: Item | Item[]): boolean {
  if (Array.isArray(expected)) return expected.every((item, at) => isSame((actual as unknown[])[at], item));
  return ORDERS.fields.every(({ property }) => {
    const [got, wanted] = [(actual as Item | undefined)?.[property], expected[property]];
    return wanted instanceof Date ? got instanceof Date && +got === +wanted : got === wanted;
  });
}

/** A side of `CALLERS` callers. Every value of every answer is checked, after the clock has stopped. */
export function sideOf(name: string, call: Call, callsEach: number): Side {
  function checked(result: unknown): Run {
    const wrong = (result as Run).answers.find(([actual, expected]) => !isSame(actual, expected));
    if (wrong) assert.fail(`${name} gave ${JSON.stringify(wrong[0])} for ${JSON.stringify(wrong[1])}`);
    return result as Run;
  }
  return {
    name,
    run: () => runCallers(call, callsEach),
    outcome: (result) => checked(result).answers.length,
    latencies: (result) => checked(result).latencies,
    survivor: (result) => (result as Run).answers.at(-1),
  };
}
