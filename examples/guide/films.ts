import { type Database, op, Repository } from "rowcast";
import { Film } from "./entities.ts";

export class Films extends Repository<Film> {
  constructor(db: Database) {
    super(db, Film);
  }

  search(title?: string) {
    const where = { title: op.ifDefined(title, (text) => op.contains(text, { ignoreCase: true })) };
    return this.page({ where, orderBy: { title: "asc" }, limit: 20, total: true });
  }

  /** Takes one copy, and tells whether there was one. */
  async rent(id: number) {
    return (await this.updateWhere({ id, stock: op.gt(0) }, { stock: op.increment(-1) })) === 1;
  }
}
