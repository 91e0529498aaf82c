import { type Database, NotFoundError, Repository } from "rowcast";
import { Product, Sale } from "./entities.ts";

export class Products extends Repository<Product> {
  constructor(db: Database) {
    super(db, Product);
  }

  /** Records a sale and lowers the stock, or does neither. */
  sell(sku: string, quantity: number): Promise<Product> {
    return this.db.transaction(async () => {
      const product = await this.findOne({ where: { sku }, lock: "update" });
      if (product === null) throw new NotFoundError(`There is no product ${sku}.`);
      await this.db.repository(Sale).insert({ productId: product.id, quantity });
      return this.update(product.id, { inStock: product.inStock - quantity });
    });
  }
}
