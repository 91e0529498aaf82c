import { join } from "node:path";
import { readRows, writeRows } from "rowcast/files";
import { checkSchema } from "rowcast/schema";
import { expect, onTestFinished, test, vi } from "vitest";
import { onEachDatabase } from "../support/databases.ts";
import { temporaryFolder } from "../support/temporary.ts";
import { COLUMNS, createTable, randomEntity } from "./columns.ts";

const OFFSETS = { UTC: 0, "America/Denver": 420, "Asia/Kolkata": -330 };

function moveTo(zone: string): void {
  vi.stubEnv("TZ", zone);
  onTestFinished(() => vi.unstubAllEnvs());
  expect(new Date(0).getTimezoneOffset()).toBe(OFFSETS[zone]);
}

onEachDatabase((databases) => {
  // Reading in the writer's zone would hide two mistakes that cancel out.
  test.each([
    ["UTC", "America/Denver", "csv"],
    ["America/Denver", "Asia/Kolkata", "xlsx"],
    ["Asia/Kolkata", "UTC", "csv"],
  ])(
    "in a table that rowcast planned, every type written in %s is the same in %s, and after a trip through %s",
    async (writerZone, readerZone, format) => {
      const { entity, rows } = randomEntity(COLUMNS, writerZone.length, 120);
      const file = join(temporaryFolder(), `sample.${format}`);

      moveTo(writerZone);
      const { db, url } = await databases.open();
      const written = await createTable(db, entity);
      expect(await checkSchema(db, [entity], { strict: true })).toEqual([]);
      for (const row of rows.slice(0, 10)) expect(await written.insert(row)).toStrictEqual(row);
      await written.insertMany(rows.slice(10, 60));
      await written.upsertMany(rows.slice(50));
      await writeRows(entity, written.stream({ orderBy: { id: "asc" } }), file);

      moveTo(readerZone);
      const reader = await databases.connect(url);
      expect(await reader.repository(entity).find({ orderBy: { id: "asc" } })).toStrictEqual(rows);
      expect(await reader.query(entity, "select * from sample order by id")).toStrictEqual(rows);
      expect(await readRows(entity, file)).toStrictEqual(rows);
    },
  );
});
