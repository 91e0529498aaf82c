import assert from "node:assert/strict";
import { chinookOn } from "../workloads/chinook.ts";
import { MADE_UP } from "../workloads/made-up.ts";
import { openByHand } from "./by-hand.ts";
import type { Address, Contender } from "./contender.ts";
import { openRowcast } from "./rowcast.ts";

/** Hand-written code, rowcast, and the peers that `--peers` allows. Each has its own pool of ten connections. */
export async function openContenders(address: Address): Promise<Contender[]> {
  const chinook = chinookOn(address.dialect);
  const workloads = [...MADE_UP, ...Object.values(chinook)];
  // Loaded on demand, as some take a second.
  const peers: Record<string, () => Promise<Contender | false>> = {
    "postgres.js": async () =>
      address.dialect === "postgres" && (await import("./postgres-js.ts")).openPostgresJs(address.url),
    Drizzle: async () => (await import("./drizzle.ts")).openDrizzle(address, chinook),
    Kysely: async () => (await import("./kysely.ts")).openKysely(address),
    TypeORM: async () => (await import("./typeorm.ts")).openTypeorm(address, workloads),
    MikroORM: async () => (await import("./mikro-orm.ts")).openMikroOrm(address, workloads, chinook.artists),
    validators: async () => (await import("./validators.ts")).openValidators(address),
  };
  const contenders = [await openByHand(address), await openRowcast(address)];
  const chosen = process.env.ROWCAST_BENCH_PEERS || Object.keys(peers).join();
  for (const name of chosen === "none" ? [] : chosen.split(",")) {
    assert(peers[name], `There is no peer "${name}". The peers are ${Object.keys(peers).join(", ")}.`);
    const peer = await peers[name]();
    if (peer) contenders.push(peer);
  }
  return contenders;
}
