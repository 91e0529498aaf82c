import { sql, t } from "rowcast";
import { afterAll, beforeAll, expect, test } from "vitest";
import { startMariadb } from "../../servers/mariadb.ts";
import { startPostgres } from "../../servers/postgres.ts";
import { unlessMissing } from "../../servers/programs.ts";
import { createScratchDatabase } from "../../servers/scratch-database.ts";
import type { Server } from "../../servers/server.ts";
import { rejectionOf } from "../../support/failure.ts";
import { countOf, expectSessions, manyRows, onEachServer } from "./sessions.ts";

const START = { postgres: startPostgres, mysql: startMariadb };

const write = (db, name) => db.execute(sql`insert into log values (${name})`);
const names = (db) => db.query(t.text(), "select name from log order by name");

onEachServer((databases) => {
  // The shared server may be the user's, and other files are using it.
  let server: Server | undefined;
  beforeAll(async () => {
    server = await unlessMissing(START[databases.dialect]());
  }, 180_000);
  afterAll(() => server?.stop());

  async function open() {
    const { url } = await createScratchDatabase(server.url);
    const db = await databases.connect(url, { poolSize: 3 });
    await db.script("create table log (name varchar(100))");
    await Promise.all(["a", "b", "c"].map((name) => write(db, name)));
    return { db, url };
  }

  test("after a restart, the next calls work on new connections", async ({ skip }) => {
    skip(server === undefined, "needs the server's programs");
    const { db, url } = await open();
    await server.restart();
    await Promise.all(["d", "e", "f"].map((name) => write(db, name)));
    expect(await names(db)).toEqual(["a", "b", "c", "d", "e", "f"]);
    await db.close();
    await expectSessions(url, 0);
  }, 180_000);

  test("a crash fails what was open, calls fail while the server is down, and work once it is back", async ({
    skip,
  }) => {
    skip(server === undefined, "needs the server's programs");
    const { db } = await open();
    const rows = db.stream(t.int(), manyRows(6));
    await rows.next();
    const crashing = db.transaction(() => write(db, "lost").then(() => server.kill()));
    expect((await rejectionOf(crashing)).code).toBe("CONNECTION_LOST");
    expect((await rejectionOf(countOf(rows))).code).toBe("CONNECTION_LOST");
    // More calls than the pool has places.
    for (let call = 0; call < 5; call++) {
      const failure = await rejectionOf(write(db, "refused"));
      expect(failure.code).toBe("CONNECTION_FAILED");
      expect(failure.message).toMatch(/Check .*that the server (is running|runs)/);
    }
    await server.start();
    expect(await names(db)).toEqual(["a", "b", "c"]);
  }, 180_000);
});
