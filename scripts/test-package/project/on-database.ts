// Reaches the parts of a dialect that are loaded on first use, on each database whose URL is an argument.
import { mkdtempSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ConstraintError, connect, QueryError, RowcastError, sql, t } from "rowcast";
import { type Driver, postgres } from "rowcast/driver";
import { Migrator } from "rowcast/migrations";
import { toPlain } from "rowcast/reflect";
import { checkSchema, planSchema } from "rowcast/schema";
import { Album, Track } from "./entities.js";

/** The classes that a call's error is an instance of. A second copy of rowcast would throw none of them. */
function classesOf(failing: Promise<unknown>): Promise<unknown> {
  return failing.catch((error: unknown) =>
    Object.entries({ RowcastError, QueryError, ConstraintError }).flatMap(([name, type]) =>
      error instanceof type ? name : [],
    ),
  );
}

async function exercise(url: string): Promise<unknown> {
  const dir = mkdtempSync("run-");
  const db = await connect(url);
  const { up } = await planSchema(db, [Album, Track]);
  const down = "drop table track;\ndrop table album;";
  writeFileSync(join(dir, "1_create.sql"), `-- migrate:up\n${up.join(";\n")};\n-- migrate:down\n${down}`);
  const migrator = new Migrator(db, { dir });
  await migrator.up();
  try {
    const albums = db.repository(Album);
    const releasedAt = new Date("2024-03-10T09:30:00Z");
    await db.transaction(async () => {
      const { id: albumId } = await albums.insert({ releasedAt });
      await db.repository(Track).insertMany([
        { albumId, name: "Café", unitPrice: "1.5", bytes: 9007199254740993n },
        { albumId, name: "Outro", unitPrice: "0.99", bytes: null },
      ]);
    });
    const [album] = await albums.find({ include: { tracks: { orderBy: { id: "asc" } } } });
    const streamed: string[] = [];
    for await (const name of db.stream(t.text(), sql`select name from track where id > ${0} order by id`))
      streamed.push(name);
    return {
      album: toPlain(album),
      streamed,
      differences: await checkSchema(db, [Album, Track]),
      badSql: await classesOf(db.execute(sql`select * from absent`)),
      duplicate: await classesOf(albums.insert({ id: 1, releasedAt })),
    };
  } finally {
    await migrator.down();
    await db.close();
  }
}

const refusing: Driver = {
  dialect: postgres,
  capacity: 1,
  acquire: () => ({
    state: "idle",
    script() {},
    run({ text }) {
      if (text !== "refused") return { columns: [], rows: [], changes: 0 };
      throw Object.assign(new Error("duplicate key"), { code: "23505", severity: "ERROR" });
    },
  }),
};

async function main(): Promise<void> {
  const databases: unknown[] = [];
  for (const url of process.argv.slice(2)) databases.push(await exercise(url));
  const ownDriver = await classesOf((await connect(refusing)).execute("refused"));
  console.log(JSON.stringify({ databases, ownDriver }));
}

void main();
