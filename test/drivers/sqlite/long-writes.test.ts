import { connect, defineEntity, t } from "rowcast";
import { describe, expect, test } from "vitest";

const ROWS = 120;

class Note {
  id!: number;
  body!: string;
}
defineEntity(Note, { table: "notes", columns: { id: t.int().key(), body: t.text() } });

/** Each takes a millisecond or more to read, so that a pause is due however quick the machine is. */
function slowRows(onRead) {
  return Array.from({ length: ROWS }, (_, id) => ({
    id,
    get body() {
      for (const end = performance.now() + 1; performance.now() < end; );
      onRead(id);
      return "x";
    },
  }));
}

const SOURCES = {
  "an array": (rows) => rows,
  "a generator": function* (rows) {
    yield* rows;
  },
  "an async generator that never waits": async function* (rows) {
    yield* rows;
  },
};

async function openNotes() {
  const db = await connect(":memory:");
  await db.script("create table notes (id integer primary key, body text not null)");
  return db.repository(Note);
}

describe.each(["insertMany", "upsertMany"])("%s on SQLite", (method) => {
  test.each(Object.keys(SOURCES))("lets the event loop turn while it reads %s", async (kind) => {
    const notes = await openNotes();
    const rowsByTurn = [0];
    let turn = setImmediate(function next() {
      rowsByTurn.push(0);
      turn = setImmediate(next);
    });
    const written = await notes[method](SOURCES[kind](slowRows(() => rowsByTurn[rowsByTurn.length - 1]++)));
    clearImmediate(turn);
    expect(written).toBe(ROWS);
    expect(Math.max(...rowsByTurn)).toBeLessThan(50);
  });

  test.each(Object.keys(SOURCES))("sees a signal midway through %s, and stores nothing", async (kind) => {
    const notes = await openNotes();
    const controller = new AbortController();
    let last = 0;
    const slow = slowRows((id) => {
      last = id;
      if (id === 0) setImmediate(() => controller.abort());
    });
    // Enough quick rows that some statements have run by then.
    const quick = Array.from({ length: 1000 }, (_, at) => ({ id: ROWS + at, body: "y" }));
    const writing = notes[method](SOURCES[kind]([...quick, ...slow]), { signal: controller.signal });
    await expect(writing).rejects.toMatchObject({ code: "CANCELLED" });
    expect(await notes.count()).toBe(0);
    expect(last).toBeLessThan(50);
  });
});
