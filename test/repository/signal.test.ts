import { defineEntity, t } from "rowcast";
import { expect, test } from "vitest";
import { onEachDatabase } from "../support/databases.ts";
import { rejectionOf } from "../support/failure.ts";

const Note = defineEntity(class Note {}, { table: "note", columns: { id: t.int().key(), body: t.text() } });
const NOTES =
  "create table note (id integer primary key, body text); insert into note values (1, 'a'), (2, 'b'), (3, 'c')";
const note = (id: number, body: string) => Object.assign(new Note(), { id, body });

const READS = {
  get: (notes, options) => notes.get(1, options),
  find: (notes, options) => notes.find(options),
  findOne: (notes, options) => notes.findOne({ where: { id: 1 }, ...options }),
  count: (notes, options) => notes.count(undefined, options),
  exists: (notes, options) => notes.exists({}, options),
  page: (notes, options) => notes.page({ limit: 1, ...options }),
  async stream(notes, options) {
    for await (const first of notes.stream(options)) return first;
  },
};

const WRITES = {
  insert: (notes, options) => notes.insert(note(4, "d"), options),
  insertMany: (notes, options) => notes.insertMany([note(5, "e")], options),
  upsert: (notes, options) => notes.upsert(note(1, "f"), options),
  upsertMany: (notes, options) => notes.upsertMany([note(1, "g")], options),
  update: (notes, options) => notes.update(1, { body: "h" }, options),
  save: (notes, options) => notes.save(note(1, "i"), undefined, options),
  saveChanges: (notes, options) => notes.save(note(1, "j"), note(1, "i"), options),
  updateWhere: (notes, options) => notes.updateWhere({ id: 1 }, { body: "k" }, options),
  delete: (notes, options) => notes.delete(2, options),
  deleteWhere: (notes, options) => notes.deleteWhere({ id: 3 }, options),
  deleteAll: (notes, options) => notes.deleteAll(options),
};

onEachDatabase((databases) => {
  const bodies = (db) => db.query(t.text(), "select body from note order by id");

  test("every method takes a signal, and does nothing once it is aborted", async () => {
    const { db } = await databases.open(NOTES);
    const notes = db.repository(Note);
    for (const [name, call] of Object.entries({ ...READS, ...WRITES })) {
      const before = await bodies(db);
      expect((await rejectionOf(call(notes, { signal: AbortSignal.abort() }))).code, name).toBe("CANCELLED");
      expect(await bodies(db), name).toEqual(before);
      expect(await call(notes, { signal: new AbortController().signal }), name).toBeTruthy();
      if (name in WRITES) expect(await bodies(db), name).not.toEqual(before);
    }
  });

  test("a signal ends a write that waits for another transaction, and the write is not stored later", async () => {
    const { db, url } = await databases.open(NOTES);
    const notes = db.repository(Note);
    await notes.count();
    const other = await databases.connect(url);
    let holder: Promise<void>;
    const release = await new Promise((locked) => {
      holder = other.transaction(async (tx) => {
        await tx.execute("update note set body = body");
        await tx.execute("insert into note values (4, 'held'), (5, 'held')");
        await new Promise(locked);
        await tx.execute("delete from note where id > 3");
      });
    });
    try {
      for (const [name, call] of Object.entries(WRITES))
        expect((await rejectionOf(call(notes, { signal: AbortSignal.timeout(15) }))).code, name).toBe(
          "CANCELLED",
        );
    } finally {
      release();
      await holder;
    }
    expect(await bodies(db)).toEqual(["a", "b", "c"]);
  }, 5000);

  test("a signal ends a bulk write whose rows have stopped coming, and none is stored", async () => {
    const { db } = await databases.open(NOTES);
    for (const method of ["insertMany", "upsertMany"]) {
      const controller = new AbortController();
      async function* rows() {
        for (let id = 10; id < 2500; id++) yield note(id, "new");
        setImmediate(() => controller.abort());
        await new Promise(() => {});
      }
      expect(
        (await rejectionOf(db.repository(Note)[method](rows(), { signal: controller.signal }))).code,
      ).toBe("CANCELLED");
      expect(await bodies(db)).toEqual(["a", "b", "c"]);
    }
  }, 5000);

  test("a misspelt option is refused, and deleteAll takes no filter for its options", async () => {
    const { db } = await databases.open(NOTES);
    for (const [name, call] of Object.entries(WRITES))
      expect((await rejectionOf(call(db.repository(Note), { id: 1 }))).code, name).toMatch(
        /^INVALID_(OPTION|ARGUMENT)$/,
      );
    expect(await bodies(db)).toEqual(["a", "b", "c"]);
  });
});
