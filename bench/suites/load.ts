// Many callers at once, through ten connections. SQLite has one connection and no network.
import { withBareConnection } from "../../test/servers/bare-connection.ts";
import { BY_HAND, openByHand } from "../contenders/by-hand.ts";
import type { Access, Address } from "../contenders/contender.ts";
import { openContenders } from "../contenders/open.ts";
import { LABELS, type ThrowawayDatabase, withDatabase } from "../databases.ts";
import { CALLERS, Orders } from "../load/callers.ts";
import { DELAY_MS, withRelay } from "../load/relay.ts";
import { measureWaiting } from "../load/waiting.ts";
import { BY_KEY, LOAD_WORKS, type LoadWork, type Network } from "../load/works.ts";
import { compare, isChosen, quantile, record, sized } from "../measure.ts";
import { createTableOf, ORDERS } from "../workloads/made-up.ts";
import type { Dialect } from "../workloads/workload.ts";

/** Enough for the hand-written side to take about a tenth of a second. */
const CALLS_EACH = { sqlite: 50, loopback: 15, relay: 6 };

function titleOf(work: LoadWork, dialect: Dialect, network: Network): string {
  const where = dialect === "sqlite" ? "" : network === "relay" ? `, ${DELAY_MS} ms away` : ", on loopback";
  return `${LABELS[dialect]}: ${work.title}${where}, ${CALLERS} callers`;
}

function chartTitleOf(dialect: Dialect, network: Network): string | undefined {
  if (dialect === "sqlite") return `${CALLERS} callers by key`;
  return network === "relay" ? `${CALLERS} callers by key, ${DELAY_MS} ms away` : undefined;
}

function chosenWorks(dialect: Dialect, network: Network): LoadWork[] {
  return LOAD_WORKS.filter(
    (work) =>
      (dialect !== "sqlite" || (network === "loopback" && !work.needsServer)) &&
      isChosen(titleOf(work, dialect, network), work.onRequest === network),
  );
}

async function fill(database: ThrowawayDatabase): Promise<Orders> {
  const orders = new Orders();
  await database.run(createTableOf(ORDERS, database.address.dialect));
  const byHand = await openByHand(database.address);
  await byHand.ways(ORDERS)[BY_HAND]!.insert!(orders.items);
  await byHand.close();
  await database.settle(ORDERS.table);
  return orders;
}

async function race(address: Address, network: Network, orders: Orders): Promise<void> {
  const { dialect } = address;
  const works = chosenWorks(dialect, network);
  if (works.length === 0) return;
  const contenders = await openContenders(address);
  try {
    const ways: Record<string, Access> = Object.assign({}, ...contenders.map((each) => each.ways(ORDERS)));
    for (const work of works) {
      const usual = CALLS_EACH[dialect === "sqlite" ? dialect : network];
      const setting = {
        dialect,
        orders,
        callsEach: Math.max(2, sized(Math.round(usual * (work.share ?? 1)))),
      };
      const sides = Object.entries(work.ways).flatMap(
        ([way, name]) => (ways[way] && work.sideOf(name, ways[way], setting)) ?? [],
      );
      await compare({
        title: titleOf(work, dialect, network),
        sides,
        target: work.targets?.[dialect]?.[network],
        rounds: work.rounds ?? 7,
        // Each slow statement costs a second, and the earlier works have warmed the same reads.
        warmUpMs: work.needsServer ? 0 : undefined,
        chart: work === BY_KEY ? chartTitleOf(dialect, network) : undefined,
      });
      await Promise.all(sides.map((side) => side.before?.()));
    }
  } finally {
    for (const contender of contenders) await contender.close();
  }
}

function roundTripMs(url: string): Promise<number> {
  return withBareConnection(url, async (query) => {
    const times = [];
    for (let trip = 0; trip < 100; trip++) {
      const start = performance.now();
      await query("select 1");
      times.push(performance.now() - start);
    }
    return quantile(times, 0.5);
  });
}

for (const dialect of ["sqlite", "postgres", "mysql"] as const) {
  const [near, far] = [chosenWorks(dialect, "loopback"), chosenWorks(dialect, "relay")];
  if (near.length + far.length === 0) continue;
  await withDatabase(dialect, async (database) => {
    const { address } = database;
    const orders = await fill(database);
    await race(address, "loopback", orders);
    if (address.dialect === "sqlite" || far.length === 0) return;
    await withRelay(address.url, async (url) => {
      const value = (await roundTripMs(url)) - (await roundTripMs(address.url));
      record({ title: `${LABELS[dialect]}: what the relay adds to a round trip`, value, unit: "ms" });
      await race({ ...address, url }, "relay", orders);
    });
  });
}
await measureWaiting();
