import { column, entity, hasMany, relation, t } from "rowcast";

class Stored {
  @column(t.int().key().generated().optional()) id!: number;
}

@entity({ table: "track" })
export class Track extends Stored {
  @column(t.int()) albumId!: number;
  @column(t.text().alias("Title")) name!: string;
  @column(t.decimal(10, 2)) unitPrice!: string;
  @column(t.bigint().nullable()) bytes!: bigint | null;
}

@entity({ table: "album" })
export class Album extends Stored {
  @column(t.datetime()) releasedAt!: Date;
  @relation(hasMany(() => Track, "albumId")) tracks?: Track[];
}
