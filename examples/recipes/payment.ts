import { column, t } from "rowcast";

export class Payment {
  @column(t.bigint()) id!: bigint;
  @column(t.decimal(10, 2)) amount!: string;
  @column(t.boolean()) refunded!: boolean;
  @column(t.datetime()) paidAt!: Date;
}
