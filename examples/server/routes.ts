import type { IncomingMessage } from "node:http";
import type { Database } from "rowcast";
import { tryReadRows } from "rowcast/files";
import { toPlain } from "rowcast/reflect";
import { toZod } from "rowcast/zod";
import { z } from "zod";
import { catalogColumns, Review } from "./entities.ts";
import type { Reply } from "./failures.ts";
import { Books, noBook, Reviews } from "./repositories.ts";
import { readBody, readJson } from "./request-body.ts";

type Handler = (call: { request: IncomingMessage; query: URLSearchParams; id: number }) => Promise<Reply>;

/** Handlers by method and path, where `:id` stands for a number. */
export type Routes = Readonly<Record<string, Handler>>;

const LARGEST_JSON = 16 * 1024;
const LARGEST_UPLOAD = 1024 * 1024;
const MOST_CELLS_SHOWN = 100;

// The entities say what is valid. Only what a client may set is said here.
const newBook = toZod(catalogColumns, { for: "insert", optional: [] }).strict();
const bookPatch = toZod(catalogColumns, { for: "update" }).strict();
const newReview = toZod(Review).pick({ stars: true, email: true }).strict();
const stockChange = z.strictObject({ change: z.int().min(-10_000).max(10_000) });

const bookSearch = z.strictObject({
  maxPrice: z.string().optional(),
  stars: z.coerce.number().int().min(1).max(5).optional(),
  title: z.string().max(200).optional(),
  limit: z.coerce.number().int().min(1).max(100).default(20),
  after: z.string().optional(),
});

/** @param db One shop's database. */
export function bookRoutes(db: Database): Routes {
  const books = new Books(db);
  const reviews = new Reviews(db);
  return {
    async "GET /books"({ query }) {
      return { status: 200, body: await books.search(bookSearch.parse(Object.fromEntries(query))) };
    },

    async "POST /books"({ request }) {
      const book = await books.insert(newBook.parse(await readJson(request, LARGEST_JSON)));
      return { status: 201, body: book };
    },

    async "GET /books/:id"({ id }) {
      const book = await books.withReviews(id);
      // JSON.stringify leaves an instance's hidden columns out, but spreading it would copy them.
      return { status: 200, body: { ...toPlain(book), averageStars: await reviews.averageStars(book) } };
    },

    async "PATCH /books/:id"({ request, id }) {
      const book = await books.update(id, bookPatch.parse(await readJson(request, LARGEST_JSON)));
      return { status: 200, body: book };
    },

    async "DELETE /books/:id"({ id }) {
      if (await books.delete(id)) return { status: 204 };
      throw noBook(id);
    },

    async "POST /books/:id/restore"({ id }) {
      await books.restore(id);
      return { status: 200, body: await books.withReviews(id) };
    },

    async "POST /books/:id/stock"({ request, id }) {
      await books.changeStock(id, stockChange.parse(await readJson(request, LARGEST_JSON)).change);
      return { status: 204 };
    },

    async "POST /books/:id/reviews"({ request, id }) {
      const review = await reviews.add(id, newReview.parse(await readJson(request, LARGEST_JSON)));
      return { status: 201, body: review };
    },

    /** Adds or updates every book of a CSV file, or none. */
    async "POST /books/import"({ request }) {
      const file = await readBody(request, LARGEST_UPLOAD);
      const { items, issues } = await tryReadRows(catalogColumns, file, { format: "csv" });
      if (issues.length > 0) {
        const cells = issues
          .slice(0, MOST_CELLS_SHOWN)
          .map(({ line, column, value, expected }) => ({ line, column, value, expected }));
        return { status: 422, body: { code: "BAD_CELLS", count: issues.length, cells } };
      }
      return { status: 200, body: { imported: await books.upsertMany(items, { on: ["shop", "isbn"] }) } };
    },
  };
}
