import { mkdtempSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Expose } from "class-transformer";
import { connect, MappingError, mapRows, sql } from "rowcast";
import { fromClassTransformer } from "rowcast/class-transformer";
import { readRows, writeRows } from "rowcast/files";
import { Migrator } from "rowcast/migrations";
import { equals, toPlain } from "rowcast/reflect";
import { checkSchema, planSchema } from "rowcast/schema";
import { toZod } from "rowcast/zod";
import type * as entities from "./entities.js";

const CSV = "Album Id;Title;Unit Price;Bytes\n1;Café;1,5;9007199254740993\n1;Outro;0,99;\n";

class Dto {
  name!: string;
}
// Called by hand, because class-transformer has only legacy decorators.
Expose({ name: "title" })(Dto.prototype, "name");

/** Takes the entities through every entry point, and gives what came of it as JSON. */
export async function exercise({ Album, Track }: typeof entities): Promise<string> {
  const folder = mkdtempSync("run-");
  const db = await connect(`sqlite:${join(folder, "music.db")}`);
  const { up } = await planSchema(db, [Album, Track]);
  writeFileSync(join(folder, "1_create.sql"), `-- migrate:up\n${up.join(";\n")};`);
  const applied = await new Migrator(db, { dir: folder }).up();

  const albums = db.repository(Album);
  await db.transaction(async () => {
    await albums.insert(toZod(Album, { for: "insert" }).parse({ releasedAt: "2024-03-10T09:30:00Z" }));
    await db.repository(Track).insertMany(await readRows(Track, Buffer.from(CSV, "latin1")));
  });
  const [album] = await albums.find({ include: { tracks: { orderBy: { id: "asc" } } } });
  await writeRows(Track, album.tracks, join(folder, "tracks.xlsx"));
  const failure: unknown = await db
    .query(Album, sql`select ${"soon"} as released_at`)
    .catch((error: unknown) => error);

  const outcome = {
    applied,
    differences: await checkSchema(db, [Album, Track]),
    album: toPlain(album),
    areInstances: album instanceof Album && album.tracks.every((track) => track instanceof Track),
    sameFromWorkbook: equals(await readRows(Track, join(folder, "tracks.xlsx")), album.tracks),
    badCells:
      failure instanceof MappingError &&
      failure.issues.map(({ row, column, property, value }) => [row, column, property, value]),
    dtos: mapRows(fromClassTransformer(Dto), [{ TITLE: "Intro" }]),
  };
  await db.close();
  return JSON.stringify(outcome);
}
