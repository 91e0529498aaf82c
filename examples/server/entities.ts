import { entityClass, hasMany, t } from "rowcast";
import { z } from "zod";

/** What a publisher's catalog says of a book. An uploaded file has these columns. */
export const catalogColumns = {
  isbn: t.text(17),
  title: t.text(200).validate(z.string().min(1)),
  price: t.decimal(8, 2),
  published: t.date().nullable(),
};

export class Book extends entityClass({
  table: "book",
  columns: {
    id: t.int().key().generated(),
    shop: t.text(40).tenant().hidden(),
    ...catalogColumns,
    stock: t.int().default(0),
    deletedAt: t.datetime().deletedAt().hidden(),
  },
  relations: { reviews: hasMany(() => Review, "bookId") },
}) {}

export class Review extends entityClass({
  table: "review",
  columns: {
    id: t.int().key().generated(),
    shop: t.text(40).tenant().hidden(),
    bookId: t.int().references(() => Book, { onDelete: "cascade" }),
    stars: t.int().validate(z.int().min(1).max(5)),
    email: t.text().validate(z.email()).hidden(),
  },
}) {}
