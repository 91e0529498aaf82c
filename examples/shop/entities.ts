import { column, entity, hasMany, relation, t } from "rowcast";

@entity({ table: "product" })
export class Product {
  // Optional, because a price list has no ids.
  @column(t.int().key().generated().optional()) id!: number;
  @column(t.text().unique()) sku!: string;
  @column(t.text().alias("Product Name")) name!: string;
  @column(t.decimal(10, 2)) unitPrice!: string;
  @column(t.int()) inStock!: number;
  @column(t.date()) released!: string;
  @relation(hasMany(() => Sale, "productId")) sales?: Sale[];
}

@entity({ table: "sale" })
export class Sale {
  @column(t.int().key().generated()) id!: number;
  @column(
    t
      .int()
      .index()
      .references(() => Product),
  )
  productId!: number;
  @column(t.int()) quantity!: number;
  @column(t.datetime().default(() => new Date())) soldAt!: Date;
}
