// The time that a new process takes to load the package, over that for the driver alone.
import assert from "node:assert/strict";
import { outputOf } from "../child.ts";
import { isChosen, quantile, record, sized } from "../measure.ts";

const ROUNDS = Math.max(3, sized(41));
const STAGES = {
  imported: "Start: import",
  answered: "Start: import, connect and run a first query",
} as const;
type Stage = keyof typeof STAGES;

const probe = new URL("../probes/start.js", import.meta.url);
const runs: Record<"driver" | "rowcast", Record<Stage, number>[]> = { driver: [], rowcast: [] };

function report(stage: Stage): void {
  const title = STAGES[stage];
  const alone = runs.driver.map((run) => run[stage]);
  const extras = runs.rowcast.map((run, round) => run[stage] - alone[round]!);
  const unit = "ms";
  record({ title: `${title}, over better-sqlite3 alone`, value: quantile(extras, 0.5), unit, target: 30 });
  record({ title: `${title}, lower quartile of that difference`, value: quantile(extras, 0.25), unit });
  record({ title: `${title}, upper quartile of that difference`, value: quantile(extras, 0.75), unit });
  record({ title: `${title}, with better-sqlite3 alone`, value: quantile(alone, 0.5), unit });
}

if (isChosen("Start")) {
  for (let round = 0; round < ROUNDS; round++) {
    for (const side of round % 2 === 0
      ? (["driver", "rowcast"] as const)
      : (["rowcast", "driver"] as const)) {
      const { answer, ...times } = JSON.parse(outputOf(probe, [side], []));
      assert.equal(answer, 42);
      runs[side].push(times);
    }
  }
  report("imported");
  report("answered");
}
