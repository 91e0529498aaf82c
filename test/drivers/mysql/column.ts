import { defineEntity, t } from "rowcast";
import { describe } from "vitest";
import { isAvailable, TestDatabases } from "../../support/databases.ts";

export const databases = new TestDatabases("mysql");
export const onMysql = describe.skipIf(!isAvailable("mysql"));

export { isMariadb } from "../../servers/is-mariadb.ts";

/** A table with one column `v`, holding these SQL literals under the ids 1, 2, … */
export async function column(sqlType, type, ...literals) {
  const inserts = literals.map((literal) => `insert into x (v) values (${literal});`).join("");
  const { db, url } = await databases.open(`create table x (id {serial}, v ${sqlType} null); ${inserts}`);
  const rows = db.repository(defineEntity(class X {}, { columns: { id: t.int(), v: type.nullable() } }));
  const ids = async (options) =>
    (await rows.find({ orderBy: { id: "asc" }, ...options })).map(({ id }) => id);
  return {
    db,
    url,
    rows,
    matching: (v) => ids({ where: { v } }),
    sorted: () => ids({ orderBy: { v: "asc", id: "asc" } }),
  };
}
