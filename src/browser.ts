// What a bundler for the browser gets for "rowcast": the same names, with no database and no Node module behind them.
import { RowcastError } from "./errors.ts";

export { t } from "./columns/t.ts";
export { alias, column, entity, ignore, relation } from "./entity/decorators.ts";
export { defineEntity } from "./entity/define-entity.ts";
export { belongsTo, hasMany, hasOne, manyToMany } from "./entity/relations.ts";
export {
  ConstraintError,
  MappingError,
  NotFoundError,
  QueryError,
  RowcastError,
  StaleEntityError,
  TooManyRowsError,
} from "./errors.ts";
export { iterateRows, mapRow, mapRows, tryMapRows } from "./mapping/map-rows.ts";
export { nest } from "./mapping/nesting/nest.ts";
export { pivot } from "./mapping/pivot.ts";
export { fromRow, split } from "./mapping/target.ts";
export { toTable } from "./mapping/to-table.ts";
export { entityClass } from "./reflect/entity-class.ts";
export { op } from "./repository/operators.ts";
export { sql } from "./sql/fragment.ts";
export { DataRow } from "./table/data-row.ts";
export { DataTable } from "./table/data-table.ts";

function needsServer(what: string): RowcastError {
  return new RowcastError(
    "UNSUPPORTED",
    `${what} cannot work in a browser, which has no sockets or files to reach a database with. Query on a server, and give its rows to mapRows(). If this is a server, turn off the "browser" export condition in your bundler or test runner.`,
  );
}

export async function connect(): Promise<never> {
  throw needsServer("connect()");
}

export class Database {
  constructor() {
    throw needsServer("A Database");
  }
}

/** A module that is shared with the server may still extend it. */
export class Repository {
  constructor() {
    throw needsServer("A Repository");
  }
}
