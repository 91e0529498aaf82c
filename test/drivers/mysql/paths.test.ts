import mysql from "mysql2";
import { sql, t } from "rowcast";
import { expect, onTestFinished, test, vi } from "vitest";
import { rejectionOf } from "../../support/failure.ts";
import { databases, onMysql } from "./column.ts";

/** A database on a pool of one connection, which `prepare` may alter first. `calls` spies on mysql2's `execute`. */
async function open(internals, options = {}, prepare = (_connection) => {}) {
  vi.stubEnv("ROWCAST_DRIVER_INTERNALS", internals);
  const pool = mysql.createPool({ uri: await databases.url(), connectionLimit: 1, ...options }).promise();
  onTestFinished(() => {
    vi.unstubAllEnvs();
    return pool.end();
  });
  const held = await pool.getConnection();
  prepare(held.connection);
  const calls = vi.spyOn(held.connection, "execute");
  held.release();
  return { db: await databases.connect(pool), calls, pool };
}

/** As a later mysql2 might: the packets that another library's command gets have no `buffer`. */
function hidePacketBytes(connection) {
  const { addCommand } = connection;
  connection.addCommand = (command) =>
    addCommand.call(
      connection,
      command.constructor === Object
        ? { ...command, execute: (packet) => command.execute(packet && { offset: packet.offset }) }
        : command,
    );
}

onMysql("the two paths through mysql2", () => {
  test.each([
    ["are used by default", undefined, undefined, false],
    ["are off when the variable says so", "off", undefined, true],
    ["give way when a flag is missing", undefined, (each) => delete each.serverCapabilityFlags, true],
    ["give way when packets have another shape", undefined, hidePacketBytes, true],
  ])("internals %s", async (_, internals, prepare, isDocumented) => {
    const { db, calls } = await open(internals, { flags: ["-CLIENT_QUERY_ATTRIBUTES"] }, prepare);
    const { rows } = await db.table(sql`select ${2n ** 53n + 1n}, 1.50, time'-00:00:00.000001'`);
    expect(rows).toEqual([[9007199254740993n, "1.50", "-00:00:00.000001"]]);
    expect(calls.mock.calls.length > 0).toBe(isDocumented);
  });

  test.each([
    { charset: "latin1", timezone: "+05:45" },
    { supportBigNumbers: true, bigNumberStrings: true, decimalNumbers: true, dateStrings: true },
    { typeCast: false },
    { disableEval: true, maxPreparedStatements: 1 },
  ])("the pool's options %j change no name, cell or message on the documented path", async (options) => {
    const { db } = await open("off", options);
    const table = await db.table(
      sql`select 7 + ${0} as żółć, cast(9007199254740993 as signed) as big, 1.50 as exact, ${"🦀"} as word,
        cast(${new Date(7)} as datetime(3)) as at`,
    );
    expect(table.toRecords()).toEqual([
      { żółć: 7, big: 9007199254740993n, exact: "1.50", word: "🦀", at: "1970-01-01 00:00:00.007" },
    ]);
    expect((await rejectionOf(db.table("select żółć"))).message).toContain("'żółć'");
  });

  test("a queryFormat that would rewrite a statement is refused on the documented path", async () => {
    const { db } = await open("off", { queryFormat: (text) => text.replace(":word", "other") });
    expect((await rejectionOf(db.script("do ':word'"))).message).toContain("queryFormat");
  });

  test("a script's semicolons are found as the server finds them", async () => {
    const { db } = await databases.open(`create table x (word text);
      create procedure fill() begin
        declare n int default 0; -- twice; no more
        again: loop
          if n = 2 then leave again; end if;
          insert into x values (case n when 0 then ';' else 'it\\'s;' end); set n = n + 1;
        end loop; /* ; */
      end;;
      call fill(); set sql_mode = 'NO_BACKSLASH_ESCAPES'; insert into x values ('\\'); insert into x values ('z')
      -- the end;`);
    expect(await db.query(t.text(), "select word from x")).toEqual([";", "it's;", "\\", "z"]);
    await rejectionOf(db.script("delete from x where; delete from x"));
    expect(await db.one(t.int(), "select count(*) from x")).toBe(4);
  });
});
