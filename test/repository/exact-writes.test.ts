import { defineEntity, op, t } from "rowcast";
import { expect, test } from "vitest";
import { z } from "zod";
import { onEachDatabase } from "../support/databases.ts";
import { rejectionOf } from "../support/failure.ts";

const entityOf = (table: string, columns) => defineEntity(class {}, { table, columns });
const id = t.int().key().generated();
const Note = entityOf("note", { id, body: t.text() });
const NoteView = entityOf("note_view", { id, body: t.text() });
const NOTE = "create table note (id {serial}, body varchar(20) not null)";

onEachDatabase((databases) => {
  test("a write whose row cannot be read back is undone", async () => {
    const { db } =
      await databases.open(`create table task (id {serial}, title text, state varchar(9) default 'draft');
      insert into task (title) values ('old')`);
    const tasks = db.repository(
      entityOf("task", { id, title: t.text(), state: t.enum(["open"]).generated() }),
    );
    for (const write of [
      () => tasks.insert({ title: "new" }),
      () => tasks.update(1, { title: "new" }),
      () => tasks.upsert({ id: 1, title: "new" }),
    ]) {
      expect((await rejectionOf(write())).code).toBe("MAPPING_FAILED");
      expect(await db.query(t.text(), "select title from task")).toEqual(["old"]);
    }
  });

  test("a key with microseconds is saved as t.timestamp(), which the refusal of t.datetime() names", async () => {
    const { db } =
      await databases.open(`create table reading (at ${databases.ddl("{instant}")} primary key, level integer);
      insert into reading values ('2024-05-05 10:00:00.002000', 1), ('2024-05-05 10:00:00.002500', 2), ('2024-05-05 10:00:00.123456', 3)`);
    const levels = () => db.query(t.int(), "select level from reading order by at");
    const rounded = db.repository(entityOf("reading", { at: t.datetime().key(), level: t.int() }));
    const exact = db.repository(entityOf("reading", { at: t.timestamp().key(), level: t.int() }));
    for (const level of [2, 3]) {
      const loaded = await rounded.findOne({ where: { level } });
      await rounded.save(Object.assign(loaded, { level: level * 10 })).catch(async (error) => {
        expect(error.message).toContain("t.timestamp()");
        await exact.save(Object.assign(await exact.findOne({ where: { level } }), { level: level * 10 }));
      });
    }
    expect(await levels()).toEqual([1, 20, 30]);
  });

  test("JSON under a schema that transforms or strips is left as it is, and a change reads back equal or is refused", async () => {
    const text = '{"ttl": 5, "owner": "ops"}';
    const { db } = await databases.open(`create table job (id {serial}, runs integer, settings text);
      insert into job values (1, 0, '${text}')`);
    const settings = t.json(z.object({ ttl: z.number().transform((seconds) => seconds * 1000) }));
    const jobs = db.repository(entityOf("job", { id, runs: t.int(), settings }));
    const stored = () => db.one(t.text(), "select settings from job");
    const job = await jobs.save(Object.assign(await jobs.get(1), { runs: 1 }));
    expect({ ...job }).toEqual({ id: 1, runs: 1, settings: { ttl: 5000 } });
    expect(await stored()).toBe(text);

    const changed = { ttl: 7000 };
    for (const write of [
      () => jobs.save(Object.assign(job, { settings: changed })),
      () => jobs.update(1, { settings: changed }),
      () => jobs.updateWhere({ id: 1 }, { settings: changed }),
      () => jobs.upsertMany([{ id: 1, runs: 1, settings: changed }]),
    ]) {
      await write().then(
        async () => expect((await jobs.get(1)).settings).toEqual(changed),
        async (error) => expect([error.code, await stored()]).toEqual(["INVALID_VALUE", text]),
      );
    }
  });

  test("an upsert with NULL in its unique column makes a new row each time", async () => {
    const { db } = await databases.open("create table tag (id {serial}, code varchar(9) unique)");
    const tags = db.repository(entityOf("tag", { id, code: t.text().nullable() }));
    const upsert = () => tags.upsert({ code: null }, { on: "code" });
    expect([(await upsert()).id, (await upsert()).id]).toEqual([1, 2]);
    expect(await tags.upsertMany([{ code: null }, { code: null }], { on: "code" })).toBe(2);
    expect(await tags.count()).toBe(4);
  });

  test("upsertMany takes two spellings of one number for one key", async () => {
    const type = databases.dialect === "mysql" ? "decimal(10, 2)" : "numeric";
    const { db } = await databases.open(`create table rate (size ${type} primary key, label text)`);
    const rates = db.repository(entityOf("rate", { size: t.decimal().key(), label: t.text() }));
    expect(
      await rates.upsertMany([
        { size: "1.0", label: "first" },
        { size: "1.00", label: "second" },
      ]),
    ).toBe(2);
    expect(await db.query(t.text(), "select label from rate")).toEqual(["second"]);
  });

  test("after rows with given ids, a row without one gets the next id", async () => {
    const { db } = await databases.open(NOTE);
    const notes = db.repository(Note);
    const nextId = async () => (await notes.insert({ body: "next" })).id;
    await notes.insertMany([1, 2, 3].map((id) => ({ id, body: "given" })));
    expect(await nextId()).toBe(4);
    await notes.insert({ id: 10, body: "given" });
    expect(await nextId()).toBe(11);
    await notes.upsert({ id: 20, body: "given" });
    expect(await nextId()).toBe(21);
    await notes.upsertMany([{ id: 30, body: "given" }]);
    await notes.insertMany([{ id: 5, body: "lower" }]);
    expect(await nextId()).toBe(31);
  });
});

onEachDatabase(
  (databases) => {
    test("a row inserted through an updatable view gets the table's next id", async () => {
      const { db } = await databases.open(`${NOTE}; create view note_view as select * from note`);
      const notes = db.repository(NoteView);
      expect({ ...(await notes.insert({ body: "a" })) }).toEqual({ id: 1, body: "a" });
      expect(await notes.insertMany([{ body: "b" }, { body: "c" }])).toBe(2);
      expect(await db.query(t.int(), "select id from note order by id")).toEqual([1, 2, 3]);
    });
  },
  ["postgres", "mysql"],
);

onEachDatabase(
  (databases) => {
    test("an upsert finds its row by a partial unique index", async () => {
      const { db } =
        await databases.open(`create table member (id {serial}, email text, name text, is_gone integer not null default 0);
      create unique index present on member (email) where is_gone = 0;
      insert into member (email, name, is_gone) values ('a@x.org', 'gone', 1), ('a@x.org', 'old', 0)`);
      const members = db.repository(entityOf("member", { id, email: t.text(), name: t.text() }));
      expect((await members.upsert({ email: "a@x.org", name: "new" }, { on: "email" })).id).toBe(2);
      const rows = [
        { email: "a@x.org", name: "newer" },
        { email: "b@x.org", name: "other" },
      ];
      expect(await members.upsertMany(rows, { on: "email" })).toBe(2);
      expect(await db.query(t.text(), "select name from member order by id")).toEqual([
        "gone",
        "newer",
        "other",
      ]);
    });
  },
  ["sqlite", "postgres"],
);

onEachDatabase(
  (databases) => {
    test("save keeps text that is not UTF-8", async () => {
      const { db } = await databases.open(`create table note (id {serial}, body text, likes integer);
      insert into note values (1, cast(x'61ff62' as text), 0)`);
      const notes = db.repository(entityOf("note", { id, body: t.text(), likes: t.int() }));
      await notes.save(Object.assign(await notes.get(1), { likes: 1 }));
      expect(await db.one(t.text(), "select hex(body) || ' ' || likes from note")).toBe("61FF62 1");
    });

    test("a write gives the row as its AFTER trigger left it, so a later save keeps the trigger's work", async () => {
      const { db } =
        await databases.open(`create table post (id {serial}, title text, slug text, likes integer);
      create trigger made after insert on post begin update post set slug = lower(title) where id = new.id; end;
      create trigger renamed after update of title on post when new.title <> old.title
        begin update post set slug = lower(title) where id = new.id; end`);
      const posts = db.repository(
        entityOf("post", { id, title: t.text(), slug: t.text().nullable(), likes: t.int() }),
      );
      expect((await posts.insert({ title: "One", likes: 0 })).slug).toBe("one");
      const post = await posts.update(1, { title: "Two" });
      expect(post.slug).toBe("two");
      await posts.save(Object.assign(post, { likes: 1 }));
      expect(await db.one(t.text(), "select slug from post")).toBe("two");
    });

    test("writes through INSTEAD OF triggers give true rows and counts", async () => {
      const { db } = await databases.open(`${NOTE}; create view note_view as select * from note;
      create trigger made instead of insert on note_view begin insert into note values (new.id, upper(new.body)); end;
      create trigger changed instead of update on note_view begin update note set body = upper(new.body) where id = old.id; end;
      create trigger removed instead of delete on note_view begin delete from note where id = old.id; end`);
      const notes = db.repository(NoteView);
      expect(await notes.insertMany([{ body: "a" }, { body: "b" }, { body: "c" }])).toBe(3);
      expect((await notes.insert({ id: 4, body: "d" })).body).toBe("D");
      expect((await notes.update(1, { body: "e" })).body).toBe("E");
      expect(await notes.updateWhere({ id: op.gt(2) }, { body: "f" })).toBe(2);
      expect([await notes.delete(2), await notes.delete(2)]).toEqual([true, false]);
      expect(await notes.deleteWhere({ body: "F" })).toBe(2);
      expect(await db.query(t.text(), "select body from note")).toEqual(["E"]);
    });
  },
  ["sqlite"],
);

onEachDatabase(
  (databases) => {
    const ARCHIVE = `${NOTE}; create table archive () inherits (note)`;

    test("a row that a trigger routes to another table is either given back or not stored", async () => {
      const { db } = await databases.open(`${ARCHIVE};
      create function route() returns trigger language plpgsql as $$ begin insert into archive values (new.*); return null; end $$;
      create trigger route before insert on note for each row execute function route()`);
      const given = await db
        .repository(Note)
        .insert({ body: "a" })
        .then(
          (note) => [note],
          () => [],
        );
      expect(await db.query(Note, "select * from note")).toEqual(given);
    });

    test("a table with a conditional rule takes an insert as plain SQL does, or refuses it up front", async () => {
      const { db, statements } = await databases.open(`${ARCHIVE};
      create rule route as on insert to note where new.body = 'old' do instead insert into archive values (new.*)`);
      const given = [];
      for (const row of [
        { id: 1, body: "new" },
        { id: 2, body: "old" },
      ]) {
        statements.length = 0;
        await db
          .repository(Note)
          .insert(row)
          .then(
            (note) => given.push(note),
            (error) =>
              expect([error.code, statements.filter((sql) => /^insert/i.test(sql))]).toEqual([
                "UNSUPPORTED",
                [],
              ]),
          );
      }
      expect(await db.query(Note, "select * from note order by id")).toEqual(given);
    });
  },
  ["postgres"],
);
