// Each is given a tenant's database, so nothing here mentions shops or deleted rows, except the raw SQL.
import { type Database, NotFoundError, op, type Page, Repository, sql, t } from "rowcast";
import { Book, Review } from "./entities.ts";
import { HttpError } from "./failures.ts";

export interface BookSearch {
  readonly title?: string;
  readonly maxPrice?: string;
  /** Only books with a review of at least this many stars. */
  readonly stars?: number;
  readonly limit: number;
  readonly after?: string;
}

export function noBook(id: number): NotFoundError {
  return new NotFoundError(`There is no book ${id}.`);
}

export class Books extends Repository<Book> {
  constructor(db: Database) {
    super(db, Book);
  }

  search({ title, maxPrice, stars, limit, after }: BookSearch): Promise<Page<Book>> {
    return this.page({
      where: {
        title: op.ifDefined(title, (text) => op.contains(text, { ignoreCase: true })),
        price: op.ifDefined(maxPrice, op.lte),
        reviews: op.ifDefined(stars, (least) => op.some({ stars: op.gte(least) })),
      },
      orderBy: { title: "asc" },
      limit,
      after,
      total: true,
    });
  }

  async withReviews(id: number): Promise<Book> {
    const book = await this.get(id, { include: { reviews: { orderBy: { id: "asc" } } } });
    if (book === null) throw noBook(id);
    return book;
  }

  /** One statement tests and changes the stock, so two buyers cannot both take the last copy. */
  async changeStock(id: number, change: number): Promise<void> {
    if (await this.updateWhere({ id, stock: op.gte(-change) }, { stock: op.increment(change) })) return;
    if (!(await this.exists({ id }))) throw noBook(id);
    throw new HttpError(409, "OUT_OF_STOCK", `Book ${id} has fewer than ${-change} in stock.`);
  }
}

export class Reviews extends Repository<Review> {
  constructor(db: Database) {
    super(db, Review);
  }

  add(bookId: number, review: Pick<Review, "stars" | "email">): Promise<Review> {
    return this.db.transaction(async () => {
      // The foreign key alone would accept another shop's book, or a deleted one.
      if (!(await this.db.repository(Book).exists({ id: bookId }))) throw noBook(bookId);
      return this.insert({ ...review, bookId });
    });
  }

  /** Raw SQL is not kept to a tenant, so it takes a book that a repository has given. */
  averageStars({ id }: Book): Promise<number | null> {
    return this.db.one(t.float().nullable(), sql`select avg(stars) from review where book_id = ${id}`);
  }
}
