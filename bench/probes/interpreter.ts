// Run where code generation is forbidden, so that rowcast interprets its plans.
import assert from "node:assert/strict";
import { DataTable, mapRows } from "rowcast";
import { BY_HAND, openByHand } from "../contenders/by-hand.ts";
import { entityOf, openRowcast } from "../contenders/rowcast.ts";
import { instanceMapper } from "../contenders/written-out.ts";
import { compare } from "../measure.ts";
import { ORDERS, rowsOf } from "../workloads/made-up.ts";
import { sqliteWith } from "../workloads/on-sqlite.ts";
import { digestOf, selectOf } from "../workloads/workload.ts";

assert.throws(() => new Function(""), EvalError);

const address = { dialect: "sqlite", handle: sqliteWith(ORDERS) } as const;
const outcome = (items: unknown) => digestOf(ORDERS, items);
const ways = { ...(await openByHand(address)).ways(ORDERS), ...(await openRowcast(address)).ways(ORDERS) };
await compare({
  title: `Interpreter: read ${rowsOf(ORDERS)} from SQLite`,
  rounds: 9,
  sides: [BY_HAND, "rowcast"].map((name) => ({ name, run: ways[name]!.all!, outcome })),
});

const rows = address.handle.prepare<[], never[]>(selectOf(ORDERS)).raw().all();
const table = new DataTable(
  ORDERS.fields.map(({ column }) => column),
  rows,
);
const [entity, byHand] = [entityOf(ORDERS), instanceMapper(ORDERS, "sqlite")];
await compare({
  title: `Interpreter: mapRows of ${rowsOf(ORDERS)}`,
  rounds: 9,
  sides: [
    { name: BY_HAND, run: () => byHand.many(rows), outcome },
    { name: "rowcast", run: () => mapRows(entity, table), outcome },
  ],
});
