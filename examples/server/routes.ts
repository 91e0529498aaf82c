import type { IncomingMessage } from "node:http";
import { type Database, NotFoundError } from "rowcast";
import { tryReadRows } from "rowcast/files";
import { toPlain } from "rowcast/reflect";
import { toZod } from "rowcast/zod";
import { z } from "zod";
import { Book, Review } from "./entities.ts";
import type { Reply } from "./failures.ts";
import { Books, Reviews } from "./repositories.ts";
import { readBody, readJson } from "./request-body.ts";

type Handler = (call: { request: IncomingMessage; query: URLSearchParams; id: number }) => Promise<Reply>;

/** Handlers by method and path, where `:id` stands for a number. */
export type Routes = Readonly<Record<string, Handler>>;

const LARGEST_JSON = 16 * 1024;
const LARGEST_UPLOAD = 1024 * 1024;
const MOST_CELLS_SHOWN = 100;

// The entities say what is valid. Only what a client may not set is said here.
const newBook = toZod(Book, { for: "insert" }).omit({ id: true }).strict();
const bookPatch = toZod(Book, { for: "update" }).omit({ id: true }).strict();
const newReview = toZod(Review, { for: "insert" }).omit({ id: true, bookId: true }).strict();

const bookSearch = z.strictObject({
  title: z.string().max(200).optional(),
  limit: z.coerce.number().int().min(1).max(100).default(20),
  after: z.string().optional(),
});

export function bookRoutes(db: Database): Routes {
  const books = new Books(db);
  const reviews = new Reviews(db);
  return {
    async "GET /books"({ query }) {
      const { items, next } = await books.search(bookSearch.parse(Object.fromEntries(query)));
      return { status: 200, body: { items: toPlain(items), next } };
    },

    async "POST /books"({ request }) {
      const book = await books.insert(newBook.parse(await readJson(request, LARGEST_JSON)));
      return { status: 201, body: toPlain(book) };
    },

    async "GET /books/:id"({ id }) {
      // toPlain leaves out each reviewer's hidden email.
      const book = toPlain(await books.withReviews(id));
      return { status: 200, body: { ...book, averageStars: await reviews.averageStars(id) } };
    },

    async "PATCH /books/:id"({ request, id }) {
      const book = await books.update(id, bookPatch.parse(await readJson(request, LARGEST_JSON)));
      return { status: 200, body: toPlain(book) };
    },

    async "DELETE /books/:id"({ id }) {
      if (await books.delete(id)) return { status: 204 };
      throw new NotFoundError(`There is no book ${id}.`);
    },

    async "POST /books/:id/reviews"({ request, id }) {
      const review = await reviews.add(id, newReview.parse(await readJson(request, LARGEST_JSON)));
      return { status: 201, body: toPlain(review) };
    },

    /** Adds or updates every book of a CSV file, or none. */
    async "POST /books/import"({ request }) {
      const file = await readBody(request, LARGEST_UPLOAD);
      const { items, issues } = await tryReadRows(Book, file, { format: "csv" });
      if (issues.length > 0) {
        const cells = issues
          .slice(0, MOST_CELLS_SHOWN)
          .map(({ line, column, value, expected }) => ({ line, column, value, expected }));
        return { status: 422, body: { code: "BAD_CELLS", count: issues.length, cells } };
      }
      // Ids are ours to give, whatever the file says.
      const values = items.map((book) => ({ ...book, id: undefined }));
      return { status: 200, body: { imported: await books.upsertMany(values, { on: "isbn" }) } };
    },
  };
}
