import { belongsTo, defineEntity, hasMany, t } from "rowcast";
import { expect, onTestFinished, test } from "vitest";
import { onEachDatabase } from "../support/databases.ts";
import { rejectionOf } from "../support/failure.ts";

/** New classes each time, since a relation warns only once. */
async function openFilms(databases) {
  const { db } = await databases.open(`create table lang (id integer primary key);
    create table film (id integer primary key, title text, language_id integer);
    insert into lang values (1), (2); insert into film values (1, 'Tides', 1)`);
  const Language = defineEntity(class Language {}, {
    table: "lang",
    columns: { id: t.int().key() },
    relations: { films: hasMany(() => Film, "languageId") },
  });
  const Film = defineEntity(class Film {}, {
    table: "film",
    columns: { id: t.int().key(), title: t.text(), languageId: t.int().nullable() },
    relations: { language: belongsTo(() => Language, "languageId") },
  });
  const warnings = [];
  const listener = (warning) =>
    warning.code === "ROWCAST_RELATION_NOT_WRITTEN" && warnings.push(warning.message);
  process.on("warning", listener);
  onTestFinished(() => void process.off("warning", listener));
  // A warning is emitted on a later tick.
  const warned = () => new Promise((resolve) => setImmediate(resolve, warnings));
  return { db, films: db.repository(Film), languages: db.repository(Language), warned };
}

onEachDatabase((databases) => {
  test("a patch that holds a belongsTo without its link property is refused, and names that property", async () => {
    const { films, languages, warned } = await openFilms(databases);
    const language = await languages.get(2);
    for (const write of [
      () => films.update(1, { language }),
      () => films.update(1, { title: "Waves", language: null }),
      () => films.updateWhere({ id: 1 }, { title: "Waves", language }),
    ])
      expect((await rejectionOf(write())).message).toContain("languageId");
    expect(await films.get(1)).toMatchObject({ title: "Tides", languageId: 1 });

    expect((await films.update(1, { language, languageId: 2 })).languageId).toBe(2);
    await films.save(Object.assign(await films.get(1, { include: { language: true } }), { title: "Waves" }));
    expect(await warned()).toEqual([]);
  });

  test("a relation whose value a write loses warns once", async () => {
    const { films, languages, warned } = await openFilms(databases);
    for (const id of [3, 4]) await languages.insert({ id, films: [{ id, title: "Lost" }] });
    expect(await warned()).toEqual([expect.stringContaining("films")]);
    for (const id of [2, 3])
      await films.save(Object.assign(await films.get(1), { language: await languages.get(id) }));
    expect(await warned()).toEqual([expect.stringContaining("films"), expect.stringContaining("language")]);
    expect(await films.find({ select: ["id", "languageId"] })).toEqual([{ id: 1, languageId: 1 }]);
  });

  test("children that spell their parent's key in different letter case all get it under a case-blind collation", async () => {
    const email = {
      sqlite: "text collate nocase",
      postgres: "citext",
      mysql: "varchar(20) collate utf8mb4_general_ci",
    }[databases.dialect];
    const { db } = await databases.open(`${email === "citext" ? "create extension citext;" : ""}
      create table author (email ${email} primary key); create table post (id integer primary key, email ${email});
      insert into author values ('ada@x.org'); insert into post values (1, 'ada@x.org'), (2, 'Ada@x.org')`);
    const Author = defineEntity(class Author {}, {
      table: "author",
      columns: { email: t.text().key() },
      relations: { posts: hasMany(() => Post, "email") },
    });
    const Post = defineEntity(class Post {}, {
      table: "post",
      columns: { id: t.int().key(), email: t.text() },
      relations: { author: belongsTo(() => Author, "email") },
    });
    const posts = await db.repository(Post).find({ include: { author: true } });
    expect(posts.map(({ author }) => author?.email)).toEqual(["ada@x.org", "ada@x.org"]);
    expect(posts[0].author).toBe(posts[1].author);
    expect((await db.repository(Author).get("ada@x.org", { include: { posts: true } })).posts).toHaveLength(
      2,
    );
  });

  test("an include 800 deep, or without end, is refused, and the database still works", async () => {
    const { db } = await databases.open(
      "create table part (id integer primary key, parent_id integer); insert into part values (1, 1)",
      { poolSize: 1, acquireTimeout: 2000 },
    );
    const Part = defineEntity(class Part {}, {
      table: "part",
      columns: { id: t.int().key(), parentId: t.int() },
      relations: { parent: belongsTo(() => Part, "parentId") },
    });
    const parts = db.repository(Part);
    const nested = (depth: number) => (depth === 0 ? true : { include: { parent: nested(depth - 1) } });
    const endless = { include: {} };
    endless.include.parent = endless;
    for (const options of [nested(800), endless]) {
      expect((await rejectionOf(parts.find(options))).code).toBe("LIMIT_EXCEEDED");
      expect((await rejectionOf(parts.get(1, options))).code).toBe("LIMIT_EXCEEDED");
    }
    expect((await parts.get(1, nested(3))).parent.parent.parent.id).toBe(1);
  });
});
