import { BY_HAND } from "../contenders/by-hand.ts";
import type { Access } from "../contenders/contender.ts";
import { DECLARATIONS } from "../contenders/declarations.ts";
import type { Side } from "../measure.ts";
import type { Dialect } from "../workloads/workload.ts";
import { type Call, type Orders, sideOf } from "./callers.ts";

export type Network = "loopback" | "relay";

export interface LoadWork {
  readonly title: string;
  readonly targets?: Partial<Record<Dialect, Record<Network, number>>>;
  /** How many of the usual number of calls make a timing. */
  readonly share?: number;
  readonly rounds?: number;
  readonly needsServer?: boolean;
  /** The network on which it runs only when `--only` asks for it. */
  readonly onRequest?: Network;
  /** The ways that take part, and the names that they take. */
  readonly ways: Record<string, string>;
  sideOf(name: string, access: Access, setting: Setting): Side | undefined;
}

interface Setting {
  readonly dialect: Dialect;
  readonly orders: Orders;
  readonly callsEach: number;
}

function calling(method: "read" | "readTwo" | "readAndWrite"): LoadWork["sideOf"] {
  return (name, access, { orders, callsEach }) => {
    const call = orders[method](access);
    return call && sideOf(name, call, callsEach);
  };
}

/** The slow statement joins the queue while every connection is busy. Only the reads are timed. */
function besideSlowStatement(name: string, access: Access, { dialect, orders, callsEach }: Setting): Side {
  const sleep = dialect === "postgres" ? "select 0 from pg_sleep(1)" : "select sleep(1)";
  const read = orders.read(access)!;
  let sleeping: Promise<unknown> | undefined;
  const call: Call = (turn) => {
    if (turn.made === 1) sleeping ??= access.select!(sleep).then();
    return read(turn);
  };
  async function awaitSleep(): Promise<void> {
    await sleeping;
    sleeping = undefined;
  }
  return { ...sideOf(name, call, callsEach), before: awaitSleep };
}

function underOwnNames(ways: readonly string[]): Record<string, string> {
  return Object.fromEntries(ways.map((name) => [name, name]));
}

const QUICKEST_WAYS = underOwnNames([
  BY_HAND,
  "rowcast",
  "postgres.js",
  "Drizzle",
  "Kysely",
  "TypeORM, raw results",
  "MikroORM, raw results",
]);
const VARIANTS = underOwnNames([
  `${BY_HAND}, own date parser`,
  `${BY_HAND}, text protocol`,
  ...Object.keys(DECLARATIONS).map((name) => `rowcast, ${name}`),
]);

export const BY_KEY: LoadWork = {
  title: "get(key)",
  ways: { ...QUICKEST_WAYS, ...VARIANTS },
  targets: { postgres: { loopback: 0.3, relay: 0.15 }, mysql: { loopback: 0.5, relay: 0.3 } },
  sideOf: calling("read"),
};

export const LOAD_WORKS: readonly LoadWork[] = [
  BY_KEY,
  {
    title: "db.one",
    targets: { postgres: { loopback: 0.6, relay: 0.2 } },
    // The other libraries would do just what they do for get(key).
    ways: { [BY_HAND]: BY_HAND, "rowcast, db.one": "rowcast", "postgres.js": "postgres.js" },
    sideOf: calling("read"),
  },
  {
    title: "a transaction of two reads",
    targets: { postgres: { loopback: 1.2, relay: 0.9 } },
    share: 0.3,
    ways: QUICKEST_WAYS,
    sideOf: calling("readTwo"),
  },
  { title: "nine reads to one write", ways: QUICKEST_WAYS, sideOf: calling("readAndWrite") },
  {
    title: "reads beside a slow statement",
    needsServer: true,
    onRequest: "loopback",
    rounds: 3,
    ways: QUICKEST_WAYS,
    sideOf: besideSlowStatement,
  },
];
