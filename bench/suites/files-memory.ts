// Loads a 500 MB CSV file into SQLite with streamRows and insertMany, in a process with a 128 MB heap.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { appendFileSync, mkdtempSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { connect, defineEntity, t } from "rowcast";
import { streamRows } from "rowcast/files";
import { record, sized, spelled } from "../measure.ts";

const [FILE_MB, HEAP_MB] = [sized(500), 128];

class Reading {
  id = 0;
  station = "";
  amount = "";
  day = "";
  remark = "";
}

defineEntity(Reading, {
  table: "reading",
  columns: {
    id: t.int().key(),
    station: t.text(),
    amount: t.decimal(10, 2),
    day: t.date(),
    remark: t.text(),
  },
});

/** Written as a German spreadsheet would, so that the spellings are part of the work. Gives the number of rows. */
function writeReadings(path: string): number {
  let count = 0;
  appendFileSync(path, "Id;Station;Amount;Day;Remark\r\n");
  while (statSync(path).size < FILE_MB * 2 ** 20) {
    const lines = Array.from({ length: 10_000 }, () => {
      const id = ++count;
      const remark = `"Zähler ${id} geprüft; keine Auffälligkeiten an Gehäuse, Dichtung oder Anzeige festgestellt"`;
      return `${id};Station ${id % 613};${id % 5000},25;${1 + (id % 28)}.${1 + (id % 12)}.2024;${remark}\r\n`;
    });
    appendFileSync(path, lines.join(""));
  }
  return count;
}

async function load(folder: string, rows: number): Promise<void> {
  const db = await connect(`sqlite:${join(folder, "readings.db")}`);
  await db.script(
    "create table reading (id integer primary key, station text, amount text, day text, remark text)",
  );
  const readings = db.repository(Reading);
  let heap = 0;
  const onProgress = (): void => {
    heap = Math.max(heap, process.memoryUsage().heapUsed);
  };
  const start = performance.now();
  await readings.insertMany(streamRows(Reading, join(folder, "readings.csv"), { onProgress }));
  const seconds = (performance.now() - start) / 1000;
  assert.equal(await readings.count(), rows);
  const { amount, day } = (await readings.get(1))!;
  assert.deepEqual([amount, day], ["1.25", "2024-02-02"]);
  await db.close();
  const title = `Load ${FILE_MB} MB of CSV (${spelled(rows)} rows) into SQLite`;
  // Not published, as this suite shares the machine with another.
  console.log(`${title}: time: ${seconds.toFixed(1)} s`);
  record({ title: `${title}: peak heap`, value: heap / 2 ** 20, unit: "MB", target: HEAP_MB });
  record({
    title: `${title}: peak resident memory`,
    value: process.resourceUsage().maxRSS / 1024,
    unit: "MB",
  });
}

const [givenFolder, givenRows] = process.argv.slice(2);
if (givenFolder !== undefined) await load(givenFolder, Number(givenRows));
else {
  const folder = mkdtempSync(join(tmpdir(), "rowcast-bench-"));
  try {
    const rows = writeReadings(join(folder, "readings.csv"));
    const flags = [`--max-old-space-size=${HEAP_MB}`, "--import", "tsx"];
    const child = spawnSync(
      process.execPath,
      [...flags, fileURLToPath(import.meta.url), folder, String(rows)],
      { stdio: "inherit" },
    );
    assert.equal(child.status, 0, "the load failed");
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
