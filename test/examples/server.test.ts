import { once } from "node:events";
import type { AddressInfo } from "node:net";
import { Readable } from "node:stream";
import { connect } from "rowcast";
import { expect, onTestFinished, test, vi } from "vitest";
import { createBookServer } from "../../examples/server/server.ts";

const EMMA = { isbn: "111", title: "Emma", price: 7.5 };

async function start() {
  const db = await connect(":memory:");
  const server = (await createBookServer(db)).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(async () => {
    server.close().closeAllConnections();
    await db.close();
  });
  const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  async function call(route: string, sent?: unknown, shop = "north") {
    const [method, path] = route.split(" ");
    const body = typeof sent === "string" || sent instanceof Readable ? sent : JSON.stringify(sent);
    const response = await fetch(origin + path, {
      method,
      body,
      headers: { "x-shop": shop },
      duplex: "half",
    });
    return { status: response.status, body: response.status === 204 ? undefined : await response.json() };
  }
  return { db, call };
}

test("a book is created, patched, reviewed and deleted, and no reviewer's email is shown", async () => {
  const { call } = await start();
  const stored = { id: 1, isbn: "111", title: "Emma", price: "7.50", published: null, stock: 0 };
  expect(await call("POST /books", EMMA)).toEqual({ status: 201, body: stored });
  expect((await call("PATCH /books/1", { published: "1815-12-23" })).status).toBe(200);
  expect((await call("PATCH /books/1", {})).status).toBe(200);
  for (const stars of [5, 4]) await call("POST /books/1/reviews", { stars, email: "ada@example.com" });
  expect((await call("GET /books/1")).body).toEqual({
    ...stored,
    published: "1815-12-23",
    averageStars: 4.5,
    reviews: [
      { id: 1, bookId: 1, stars: 5 },
      { id: 2, bookId: 1, stars: 4 },
    ],
  });
  expect((await call("DELETE /books/1")).status).toBe(204);
  expect((await call("GET /books/1")).status).toBe(404);
});

test("a shop reaches none of another's books, and may have the same ISBN", async () => {
  const { call } = await start();
  const { body: emma } = await call("POST /books", EMMA);
  for (const [route, sent] of [
    ["GET /books/1"],
    ["PATCH /books/1", { title: "Ours" }],
    ["DELETE /books/1"],
    ["POST /books/1/restore"],
    ["POST /books/1/stock", { change: 1 }],
    ["POST /books/1/reviews", { stars: 1, email: "ada@example.com" }],
  ])
    expect((await call(route, sent, "south")).status, route).toBe(404);
  await call("POST /books/import", "isbn,title,price,published,shop\n111,Ours,1,,north\n", "south");
  expect((await call("GET /books", undefined, "south")).body.items).toMatchObject([{ id: 2, title: "Ours" }]);
  expect((await call("GET /books")).body).toEqual({ items: [emma], next: null, total: 1 });
  expect(await call("GET /books", undefined, "")).toMatchObject({ status: 400, body: { code: "NO_SHOP" } });
});

test("a search takes any of its filters, counts every page, and passes over a deleted book until it is restored", async () => {
  const { call } = await start();
  for (const [title, price] of [
    ["Emma", 9],
    ["Émile", 10],
    ["Gemma", 100],
  ])
    await call("POST /books", { isbn: title, title, price });
  await call("POST /books/2/reviews", { stars: 3, email: "ada@example.com" });
  await call("POST /books/3/reviews", { stars: 5, email: "ada@example.com" });
  async function found(query) {
    const { items, total } = (await call(`GET /books?${query}`)).body;
    return `${items.map(({ id }) => id)} of ${total}`;
  }
  const queries = ["limit=1", "title=EMMA", "title=émi", "maxPrice=10", "stars=4", "stars=3&maxPrice=99.5"];
  expect(await Promise.all(queries.map(found))).toEqual([
    "1 of 3",
    "1,3 of 2",
    "2 of 1",
    "1,2 of 2",
    "3 of 1",
    "2 of 1",
  ]);
  await call("DELETE /books/3");
  expect(await found("title=emma")).toBe("1 of 1");
  expect((await call("POST /books/3/restore")).body.reviews).toHaveLength(1);
  expect(await found("title=emma")).toBe("1,3 of 2");
});

test("ten buyers at once get the three copies that there are", async () => {
  const { call } = await start();
  await call("POST /books", EMMA);
  await call("POST /books/1/stock", { change: 3 });
  const replies = await Promise.all(
    Array.from({ length: 10 }, () => call("POST /books/1/stock", { change: -1 })),
  );
  expect(replies.map(({ status }) => status).sort()).toEqual([...Array(3).fill(204), ...Array(7).fill(409)]);
  expect((await call("GET /books/1")).body.stock).toBe(0);
});

test("a request is validated by the entity, with each bad field named", async () => {
  const { call } = await start();
  const { status, body } = await call("POST /books", { title: "", price: "0.125", published: "2023-02-30" });
  expect(status).toBe(422);
  expect(body.issues.map(({ path }) => path)).toEqual(["isbn", "title", "price", "published"]);
});

test.each([
  ["POST /books", EMMA, 409, "DUPLICATE"],
  ["POST /books", { ...EMMA, isbn: "2", id: 7 }, 422, "INVALID_REQUEST"],
  ["POST /books", { ...EMMA, isbn: "2", shop: "south" }, 422, "INVALID_REQUEST"],
  ["GET /books?maxPrice=cheap", undefined, 422, "INVALID_VALUE"],
  ["POST /books", "{", 400, "INVALID_JSON"],
  ["PATCH /books/2", { title: "Persuasion" }, 404, "NOT_FOUND"],
  ["DELETE /books/2", undefined, 404, "NOT_FOUND"],
  ["POST /books/1/reviews", { stars: 6, email: "ada@example.com" }, 422, "INVALID_REQUEST"],
  ["POST /books/2/reviews", { stars: 5, email: "ada@example.com" }, 404, "NOT_FOUND"],
  ["GET /books?limit=1000", undefined, 422, "INVALID_REQUEST"],
  ["GET /books?after=nonsense", undefined, 400, "INVALID_CURSOR"],
  ["GET /books/:id", undefined, 404, "NO_ROUTE"],
  ["POST /books/import", "isbn,title\n1,Emma\n", 422, "MISSING_COLUMN"],
  ["POST /books/import", 'isbn,title,price,published\n1,"Emma,1,\n', 422, "BAD_CELLS"],
  ["POST /books/import", "%PDF-1.7\0\0\0\u0001", 422, "FILE_MALFORMED"],
])("%s with %j is refused with %i %s", async (route, sent, status, code) => {
  const { call } = await start();
  await call("POST /books", EMMA);
  expect(await call(route, sent)).toMatchObject({ status, body: { code } });
});

test("paging skips and repeats nothing when a book arrives between two pages", async () => {
  const { call } = await start();
  for (const [isbn, title] of ["D", "B", "C", "B", "100%"].entries())
    await call("POST /books", { isbn: String(isbn), title, price: 1 });
  const ids = ({ body }) => body.items.map(({ id }) => id);
  const first = await call("GET /books?limit=2");
  await call("POST /books", { isbn: "new", title: "A", price: 1 });
  const second = await call(`GET /books?limit=3&after=${first.body.next}`);
  expect([ids(first), ids(second), second.body.next]).toEqual([[5, 2], [4, 3, 1], null]);
  expect(ids(await call("GET /books?title=%25"))).toEqual([5]);
});

test("an upload adds and updates books by their ISBN, and its ids are ignored", async () => {
  const { call } = await start();
  await call("POST /books", EMMA);
  const file = "Id;ISBN;Title;Price;Published\n8;111;Emma;8,25;23.12.1815\n1;007;Persuasion;6,00;\n";
  expect(await call("POST /books/import", file)).toEqual({ status: 200, body: { imported: 2 } });
  expect((await call("GET /books")).body.items).toEqual([
    { id: 1, isbn: "111", title: "Emma", price: "8.25", published: "1815-12-23", stock: 0 },
    { id: 2, isbn: "007", title: "Persuasion", price: "6.00", published: null, stock: 0 },
  ]);
});

test("an upload with bad cells is answered with each of them, and stores nothing", async () => {
  const { call } = await start();
  const file = "isbn,title,price,published\n1,Emma,7.50,\n2,Persuasion,free,2023-02-30\n";
  expect(await call("POST /books/import", file)).toMatchObject({
    status: 422,
    body: {
      count: 2,
      cells: [
        { line: 3, column: "price", value: "free", expected: expect.stringContaining("decimal") },
        { line: 3, column: "published", value: "2023-02-30", expected: expect.stringContaining("date") },
      ],
    },
  });
  expect((await call("GET /books")).body.items).toEqual([]);
});

test("a body past the limit is refused, whether or not it declares its length", async () => {
  const { call } = await start();
  const file = `isbn,title,price,published\n${"1,Emma,7.50,\n".repeat(100_000)}`;
  for (const body of [file, Readable.from([Buffer.from(file)])])
    expect(await call("POST /books/import", body)).toMatchObject({
      status: 413,
      body: { code: "BODY_TOO_LARGE" },
    });
  expect((await call("GET /books")).body.items).toEqual([]);
});

test("a failure of the database is logged, and the client sees none of it", async () => {
  const { db, call } = await start();
  const log = vi.spyOn(console, "error").mockImplementation(() => {});
  onTestFinished(() => log.mockRestore());
  await db.script("drop table review; drop table book");
  expect(await call("GET /books")).toEqual({ status: 500, body: { code: "INTERNAL_ERROR" } });
  expect(log).toHaveBeenCalledOnce();
});
