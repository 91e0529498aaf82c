// The time that a new process takes to load the package, over that for the driver alone.
import assert from "node:assert/strict";
import { outputOf } from "../child.ts";
import { isChosen, quantile, record, sized } from "../measure.ts";

const ROUNDS = Math.max(3, sized(31));
const probe = new URL("../probes/start.js", import.meta.url);
const times = { driver: [] as number[], rowcast: [] as number[] };

if (isChosen("Start")) {
  for (let round = 0; round < ROUNDS; round++) {
    for (const side of round % 2 === 0
      ? (["driver", "rowcast"] as const)
      : (["rowcast", "driver"] as const)) {
      const { ms, answer } = JSON.parse(outputOf(probe, [side], []));
      assert.equal(answer, 42);
      times[side].push(ms);
    }
  }
  const extras = times.rowcast.map((ms, round) => ms - times.driver[round]!);
  const title = "Start: import, connect and run a first query";
  record({
    title: `${title}, over better-sqlite3 alone`,
    value: quantile(extras, 0.5),
    unit: "ms",
    target: 30,
  });
  record({ title: "Start: lower quartile of that difference", value: quantile(extras, 0.25), unit: "ms" });
  record({ title: "Start: upper quartile of that difference", value: quantile(extras, 0.75), unit: "ms" });
  record({ title: `${title}, with better-sqlite3 alone`, value: quantile(times.driver, 0.5), unit: "ms" });
}
