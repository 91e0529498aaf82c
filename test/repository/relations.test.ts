import {
  belongsTo,
  column,
  defineEntity,
  entity,
  hasMany,
  hasOne,
  manyToMany,
  op,
  relation,
  sql,
  t,
} from "rowcast";
import { expect, test } from "vitest";
import { onEachDatabase } from "../support/databases.ts";
import { rejectionOf } from "../support/failure.ts";

@entity()
class Shelf {
  @column(t.int().key()) id!: number;
  @relation(hasMany(() => Book, "shelfId")) books?: Book[];
  @relation(hasOne(() => Book, "shelfId")) onlyBook?: Book | null;
}

@entity()
class Book {
  @column(t.int().key()) id!: number;
  @column(t.bigint().nullable()) shelfId!: bigint | null;
  @relation(belongsTo(() => Shelf, "shelfId")) shelf?: Shelf | null;
  @relation(manyToMany(() => Topic, { through: "BookTopic", from: "BookId", to: "Id" })) topics?: Topic[];
}

@entity()
class Topic {
  @column(t.int().key()) id!: number;
  @column(t.text()) name!: string;
}

const LIBRARY = `create table shelf (id integer primary key);
  create table book (id integer primary key, shelf_id integer);
  create table topic (id integer primary key, name varchar(9) not null);
  create table book_topic (book_id integer, id integer, primary key (book_id, id));
  insert into topic values (1, 'sea'), (2, 'air');`;
const FILLED = `${LIBRARY} insert into shelf values (1), (2), (3);
  insert into book values (10, 1), (11, 1), (12, 2), (13, null);
  insert into book_topic values (10, 1), (10, 2), (12, 2)`;

onEachDatabase((databases) => {
  test("nested relations cost one query each, and an empty one is [] or null", async () => {
    const { db, statements } = await databases.open(FILLED);
    const shelves = await db
      .repository(Shelf)
      .find({ orderBy: { id: "asc" }, include: { books: { include: { topics: true } } } });
    expect(
      shelves.map(({ books }) => books.map(({ id, topics }) => [id, ...topics.map(({ name }) => name)])),
    ).toEqual([[[10, "sea", "air"], [11]], [[12, "air"]], []]);
    expect(shelves[0].books[0].topics[0]).toBeInstanceOf(Topic);
    expect(statements).toHaveLength(3);
    const books = await db
      .repository(Book)
      .find({ orderBy: { id: "asc" }, include: { shelf: true, topics: false } });
    expect(books.map(({ shelf, topics }) => [shelf?.id ?? shelf, topics])).toEqual([
      [1, undefined],
      [1, undefined],
      [2, undefined],
      [null, undefined],
    ]);
  });

  test("without orderBy, each parent's rows come by key, in whatever order they are read", async () => {
    const { db } = await databases.open(`create table shelf (id integer primary key);
      create table book (id bigint primary key, shelf_id integer, place integer);
      create index by_place on book (shelf_id, place, id);
      insert into shelf values (1), (2);
      insert into book values (30, 1, 1), (4, 2, 2), (100, 1, 2), (-7, 1, 3), (5, 2, 1)`);
    const shelves = await db.repository(Shelf).find({ orderBy: { id: "asc" }, include: { books: true } });
    expect(shelves.map(({ books }) => books.map(({ id }) => id))).toEqual([
      [-7, 30, 100],
      [4, 5],
    ]);
  });

  test("a relation takes where, orderBy and select, even when the link is not selected", async () => {
    const { db } = await databases.open(FILLED);
    const include = {
      shelf: { select: ["id"] },
      topics: { select: ["name"], where: op.or({ id: 1 }, sql`id = ${2}`), orderBy: { name: "asc" } },
    };
    expect(await db.repository(Book).get(10, { select: ["id"], include })).toEqual({
      id: 10,
      shelf: { id: 1 },
      topics: [{ name: "air" }, { name: "sea" }],
    });
    const page = await db
      .repository(Shelf)
      .page({ limit: 1, include: { books: { where: { id: op.gt(10) } } } });
    expect(page.items[0].books.map(({ id }) => id)).toEqual([11]);
  });

  test("hasOne gives the row or null, and refuses to choose among several", async () => {
    const { db } = await databases.open(FILLED);
    const shelves = db.repository(Shelf);
    const found = await shelves.find({
      where: { id: op.gt(1) },
      orderBy: { id: "asc" },
      include: { onlyBook: true },
    });
    expect(found.map(({ onlyBook }) => onlyBook?.id ?? onlyBook)).toEqual([12, null]);
    expect((await rejectionOf(shelves.get(1, { include: { onlyBook: true } }))).code).toBe("TOO_MANY_ROWS");
    expect((await rejectionOf(shelves.find({ include: { book: true } }))).message).toContain(
      'Did you mean "books"?',
    );
  });

  test("a composite link pairs whole keys, not their parts", async () => {
    const { db } = await databases.open(`create table cell (x integer, y integer, primary key (x, y));
      create table piece (id integer primary key, x integer, y integer);
      insert into cell values (1, 1), (1, 2), (2, 1), (2, 2); insert into piece values (1, 1, 2), (2, 2, 1), (3, 1, 1)`);
    const Piece = defineEntity(class {}, {
      table: "Piece",
      columns: { id: t.int().key(), x: t.int(), y: t.int() },
    });
    const Cell = defineEntity(class {}, {
      table: "Cell",
      columns: { x: t.int().key(), y: t.int().key() },
      relations: { pieces: hasMany(() => Piece, ["x", "y"]) },
    });
    const cells = await db
      .repository(Cell)
      .find({ where: sql`x <> y`, orderBy: { x: "asc" }, include: { pieces: true } });
    expect(cells.map(({ pieces }) => pieces.map(({ id }) => id))).toEqual([[1], [2]]);
  });

  test("all four kinds load for 70,000 parents with one query each", async () => {
    const { db, statements } = await databases.open(LIBRARY);
    // With gaps, so that the keys go as a list and not as a range.
    const ids = Array.from({ length: 70_000 }, (_, at) => 3 * (at + 1));
    await db.repository(Shelf).insertMany(ids.map((id) => ({ id })));
    await db.repository(Book).insertMany(ids.map((id) => ({ id, shelfId: 210_003 - id })));
    await db.execute("insert into book_topic select id, 1 + id % 2 from book");
    statements.length = 0;
    const shelves = await db
      .repository(Shelf)
      .find({ include: { onlyBook: true, books: { include: { shelf: true, topics: true } } } });
    expect(statements).toHaveLength(5);
    const isRight = ({ id, onlyBook, books: [book, ...others] }) =>
      others.length === 0 &&
      onlyBook.id === 210_003 - id &&
      book.shelf.id === id &&
      book.topics[0].id === 1 + (book.id % 2);
    expect(shelves.filter(isRight)).toHaveLength(70_000);
  });
});
