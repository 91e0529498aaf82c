import { existsSync, mkdtempSync, renameSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { connect, defineEntity, t } from "rowcast";
import { afterAll, describe, expect, onTestFinished, test } from "vitest";

class Note {
  id!: number;
  body!: string;
}
defineEntity(Note, { table: "notes", columns: { id: t.int().key(), body: t.text() } });

const folder = mkdtempSync(join(tmpdir(), "rowcast-"));
afterAll(() => rmSync(folder, { recursive: true }));
let files = 0;

async function openNotes() {
  const path = join(folder, `${files++}.db`);
  const db = await connect(`sqlite:${path}`, { busyTimeout: 200 });
  onTestFinished(() => db.close());
  await db.script(`create table notes (id integer primary key, body text not null);
    insert into notes values (1, 'old')`);
  return { db, path, notes: db.repository(Note) };
}

/** Reads the note while another caller's transaction changes it: "old" if the read did not wait, else "new". */
async function readDuringWrite(db, alsoRun?: string) {
  await db.execute("update notes set body = 'old'");
  let onWritten: () => void;
  const written = new Promise<void>((resolve) => {
    onWritten = resolve;
  });
  const reading = written.then(() => db.repository(Note).get(1));
  await db.transaction(async (tx) => {
    await tx.execute("update notes set body = 'new'");
    if (alsoRun) await tx.execute(alsoRun);
    onWritten();
    await Promise.race([reading, written.then(() => sleep(30))]);
  });
  return (await reading).body;
}

describe("a repository's read during another caller's transaction", () => {
  test("does not wait, and sees every earlier commit", async () => {
    const { db, notes } = await openNotes();
    expect(await readDuringWrite(db)).toBe("old");
    for (let id = 2; id < 6; id++) {
      await notes.insert({ id, body: "more" });
      let end: () => void;
      const ended = new Promise<void>((resolve) => {
        end = resolve;
      });
      const open = db.transaction(async (tx) => {
        await tx.execute("insert into notes values (?, 'later')", [-id]);
        await ended;
        await tx.execute("delete from notes where id < 0");
      });
      await sleep(1);
      expect(await notes.count()).toBe(id);
      end();
      await open;
    }
  });

  test.each([
    ["create temp table notes as select * from main.notes", "drop table temp.notes"],
    ["create temp view recent as select 1", "drop view recent"],
    ["create temp trigger seen after update on notes begin select 1; end", "drop trigger seen"],
    ["attach ':memory:' as other", "detach other"],
    ["/* select */ pragma case_sensitive_like = on", "pragma case_sensitive_like = off"],
    ["pragma reverse_unordered_selects = on", "pragma reverse_unordered_selects = off"],
    ["pragma locking_mode = exclusive", "pragma locking_mode = normal"],
    ["pragma journal_mode = delete", "pragma journal_mode = wal"],
  ])("waits after %s, until that is undone", async (change, undo) => {
    const { db } = await openNotes();
    expect(await readDuringWrite(db)).toBe("old");
    await db.execute(change);
    expect(await readDuringWrite(db)).toBe("new");
    await db.script(undo);
    expect(await readDuringWrite(db)).toBe("old");
  });

  test("waits for a transaction that changes the schema", async () => {
    const { db } = await openNotes();
    expect(await readDuringWrite(db)).toBe("old");
    expect(await readDuringWrite(db, "alter table notes add title text")).toBe("new");
    expect(await readDuringWrite(db)).toBe("old");
  });

  test.skipIf(process.platform === "win32")("waits if the path no longer leads to the file", async () => {
    const { db, path } = await openNotes();
    renameSync(path, `${path}.moved`);
    expect(await readDuringWrite(db)).toBe("new");
    expect(existsSync(path)).toBe(false);
  });

  test("hinders neither a checkpoint, a vacuum nor closing", async () => {
    const { db, path } = await openNotes();
    expect(await readDuringWrite(db)).toBe("old");
    const checkpoint = await db.one({ busy: t.int(), log: t.int() }, "pragma wal_checkpoint(truncate)");
    expect(checkpoint).toEqual({ busy: 0, log: 0 });
    expect(await readDuringWrite(db)).toBe("old");
    await db.execute("vacuum");
    expect(await readDuringWrite(db)).toBe("old");
    await db.close();
    expect(existsSync(`${path}-wal`)).toBe(false);
  });
});
