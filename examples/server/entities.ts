import { column, entity, hasMany, relation, t } from "rowcast";
import { z } from "zod";

@entity({ table: "book" })
export class Book {
  // Optional, because an uploaded file has no ids.
  @column(t.int().key().generated().optional()) id!: number;
  @column(t.text(17).unique()) isbn!: string;
  @column(t.text(200).validate(z.string().min(1))) title!: string;
  @column(t.decimal(8, 2)) price!: string;
  @column(t.date().nullable()) published!: string | null;
  @relation(hasMany(() => Review, "bookId")) reviews?: Review[];
}

const aBook = t.int().references(() => Book, { onDelete: "cascade" });

@entity({ table: "review" })
export class Review {
  @column(t.int().key().generated()) id!: number;
  @column(aBook) bookId!: number;
  @column(t.int().validate(z.int().min(1).max(5))) stars!: number;
  @column(t.text().validate(z.email()).hidden()) email!: string;
}
