import { type Database, t } from "rowcast";

export async function isMariadb(db: Database): Promise<boolean> {
  return (await db.one(t.text(), "select version()")).includes("MariaDB");
}
