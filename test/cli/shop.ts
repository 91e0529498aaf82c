import type { TestDatabases } from "../support/databases.ts";
import { Workspace } from "./run.ts";

const SHOP = `create table shelf (id integer primary key);
  create table product (
    id {serial},
    sku varchar(8) not null unique,
    price decimal(8, 2) not null check (price >= 0),
    stock integer not null default 5,
    added date,
    shelf_id integer,
    foreign key (shelf_id) references shelf (id)
  );
  insert into shelf values (1);`;

/** A database to import into, and a folder with these files. */
export async function shop(databases: TestDatabases, files: Record<string, string>) {
  const { db, url } = await databases.open(SHOP);
  const rows = async (columns: string) =>
    (await db.table(`select ${columns} from product order by sku`)).rows.map((row) => row.join(" "));
  return { db, rows, workspace: new Workspace(files, url) };
}
