import { entityClass, t } from "rowcast";

export class Film extends entityClass({
  table: "film",
  columns: {
    id: t.int().key().generated(),
    title: t.text(),
    stock: t.int().sqlDefault("0"),
  },
}) {}
