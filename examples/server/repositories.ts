import { type Database, NotFoundError, op, type Page, Repository, sql, t, type Values } from "rowcast";
import { Book, Review } from "./entities.ts";

export interface BookSearch {
  readonly title?: string;
  readonly limit: number;
  readonly after?: string;
}

export class Books extends Repository<Book> {
  constructor(db: Database) {
    super(db, Book);
  }

  search({ title, limit, after }: BookSearch): Promise<Page<Book>> {
    const where = title === undefined ? undefined : { title: op.contains(title) };
    return this.page({ where, orderBy: { title: "asc" }, limit, after });
  }

  async withReviews(id: number): Promise<Book> {
    const book = await this.get(id, { include: { reviews: { orderBy: { id: "asc" } } } });
    if (book === null) throw new NotFoundError(`There is no book ${id}.`);
    return book;
  }
}

export class Reviews extends Repository<Review> {
  constructor(db: Database) {
    super(db, Review);
  }

  add(bookId: number, review: Values<Review>): Promise<Review> {
    return this.db.transaction(async () => {
      const exists = await this.db.repository(Book).exists({ id: bookId });
      if (!exists) throw new NotFoundError(`There is no book ${bookId}.`);
      return this.insert({ ...review, bookId });
    });
  }

  averageStars(bookId: number): Promise<number | null> {
    return this.db.one(t.float().nullable(), sql`select avg(stars) from review where book_id = ${bookId}`);
  }
}
