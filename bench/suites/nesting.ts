// One join folded into a graph by `nest`: against a hand-written loop, at ten times the rows, and as a long stream.
import assert from "node:assert/strict";
import { nest } from "rowcast";
import { samplesFolder } from "../../test/support/samples.ts";
import { NODE_FLAGS, outputOf } from "../child.ts";
import { BY_HAND } from "../contenders/by-hand.ts";
import { openJoinByHand } from "../contenders/join-by-hand.ts";
import { entityOf, openRowcast } from "../contenders/rowcast.ts";
import { LABELS, type ThrowawayDatabase, withDatabase } from "../databases.ts";
import { compare, isChosen, record, sized, skip, spelled } from "../measure.ts";
import { repeat } from "../repetition.ts";
import { type Chinook, chinookOn } from "../workloads/chinook.ts";
import { type Dialect, digestOf, type Item, keyOf, type Workload } from "../workloads/workload.ts";

const TIMES = sized(3);
const FEW_COPIES = 3;
const MANY_COPIES = FEW_COPIES * 10;
/** More than any of Chinook's artists has for a key. */
const KEYS_PER_COPY = 1000;
const STREAMED_ROWS = sized(5_000_000);
const LINES_PER_ORDER = 2;
const HEAP_MB = 256;

/** With `copies`, the artists are repeated so many times under new keys. */
function joinOf({ artists, albums, tracks }: Chinook, copies?: number): string {
  const [artistId, albumId] = [keyOf(artists).column, keyOf(albums).column];
  const columns = (alias: string, { fields }: Workload) => fields.map(({ column }) => `${alias}.${column}`);
  const selected = [...columns("ar", artists), ...columns("al", albums), ...columns("t", tracks)];
  if (copies) selected[0] += ` + first_id as ${artistId}`;
  return `select ${selected.join(", ")} from ${copies ? "copies cross join" : ""} ${artists.table} ar
    left join ${albums.table} al on al.${artistId} = ar.${artistId}
    left join ${tracks.table} t on t.${albumId} = al.${albumId}
    ${copies ? `where first_id < ${copies * KEYS_PER_COPY}` : ""}`;
}

function titlesOn(dialect: Dialect): { byHand: string; growth: string } {
  return {
    byHand: `${LABELS[dialect]}: Chinook's artists with albums and tracks from one join, ${TIMES} times`,
    growth: `${LABELS[dialect]}: nest ten times the rows`,
  };
}

async function raceOn(database: ThrowawayDatabase, folder: string): Promise<void> {
  const { address } = database;
  const chinook = chinookOn(address.dialect);
  const { artists, albums, tracks } = chinook;
  await database.loadChinook(folder);
  const firstIds = Array.from({ length: MANY_COPIES }, (_, copy) => `(${copy * KEYS_PER_COPY})`);
  await database.run(`create table copies (first_id integer); insert into copies values ${firstIds}`);
  for (const table of [artists.table, albums.table, tracks.table, "copies"]) await database.settle(table);

  const children = { albums: [nest(entityOf(albums), { tracks: [entityOf(tracks)] })] } as const;
  const target = nest(entityOf(artists), children, { on: [keyOf(albums).column, keyOf(tracks).column] });
  const join = joinOf(chinook);
  const { db, close } = await openRowcast(address);
  const byHand = openJoinByHand(address, chinook, join);
  const repeated = (name: string, read: () => Promise<unknown[]>) => ({
    name,
    run: async () => (await repeat(TIMES, 1, read)).flat(),
    outcome: (items: unknown) => digestOf(artists, items),
  });
  const copied = (name: string, copies: number) => ({
    name,
    run: () => db.query(target, joinOf(chinook, copies)),
    outcome(result: unknown) {
      const first = (result as Item[]).filter(({ artistId }) => (artistId as number) < KEYS_PER_COPY);
      assert.equal((result as Item[]).length, first.length * copies);
      return digestOf(artists, first);
    },
  });
  const titles = titlesOn(address.dialect);
  try {
    await compare({
      title: titles.byHand,
      target: 0.8,
      sides: [repeated(BY_HAND, byHand.read), repeated("rowcast", () => db.query(target, join))],
    });
    await compare({
      title: titles.growth,
      target: 12,
      rounds: 5,
      sides: [copied("rowcast, a tenth of them", FEW_COPIES), copied("rowcast", MANY_COPIES)],
    });
  } finally {
    await byHand.close();
    await close();
  }
}

function measureStream(): void {
  const title = `${LABELS.sqlite}: nest a stream of ${spelled(STREAMED_ROWS)} rows with a ${HEAP_MB} MB heap`;
  if (!isChosen(title)) return;
  const output = outputOf(
    new URL("../probes/nested-stream.ts", import.meta.url),
    [String(STREAMED_ROWS), String(LINES_PER_ORDER)],
    [...NODE_FLAGS, `--max-old-space-size=${HEAP_MB}`],
  );
  const { count: orders, sumOfIds, heap, resident, seconds } = JSON.parse(output);
  assert.deepEqual(
    [orders, sumOfIds],
    [STREAMED_ROWS / LINES_PER_ORDER, (STREAMED_ROWS * (STREAMED_ROWS - 1)) / 2],
  );
  record({ title: `${title}, peak heap`, value: heap, unit: "MB", target: HEAP_MB });
  record({ title: `${title}, peak resident memory`, value: resident, unit: "MB" });
  record({ title: `${title}, time`, value: seconds, unit: "s" });
}

const folder = samplesFolder;
if (!folder) skip("Chinook: set ROWCAST_SAMPLES to the folder that holds chinook/.");
else {
  for (const dialect of ["sqlite", "postgres", "mysql"] as const)
    if (Object.values(titlesOn(dialect)).some(isChosen))
      await withDatabase(dialect, (database) => raceOn(database, folder));
}
measureStream();
