export type { Cell, TypeName } from "./columns/codec.ts";
export type { Class, ColumnType, Shape } from "./columns/column-type.ts";
export { t } from "./columns/t.ts";
export { type ConnectOptions, connect } from "./database/connect.ts";
export { Database } from "./database/database.ts";
export type { DataOf, EntityOptions } from "./entity/declarations.ts";
export { alias, column, entity, ignore, type MemberDecorator, relation } from "./entity/decorators.ts";
export { defineEntity } from "./entity/define-entity.ts";
export type { EntityColumns } from "./entity/entity-columns.ts";
export { belongsTo, hasMany, hasOne, manyToMany, type Relation } from "./entity/relations.ts";
export {
  ConstraintError,
  type ConstraintKind,
  type ErrorCode,
  type Issue,
  MappingError,
  NotFoundError,
  QueryError,
  RowcastError,
  StaleEntityError,
  TooManyRowsError,
} from "./errors.ts";
export { iterateRows, type MappingResult, mapRow, mapRows, tryMapRows } from "./mapping/map-rows.ts";
export { nest } from "./mapping/nesting/nest.ts";
export { pivot } from "./mapping/pivot.ts";
export {
  fromRow,
  type Mapped,
  type MappingOptions,
  type RowTarget,
  split,
  type Target,
} from "./mapping/target.ts";
export { toTable } from "./mapping/to-table.ts";
export type { DialectName } from "./query/dialect.ts";
export type { QueryEvent } from "./query/engine.ts";
export type { QueryOptions } from "./query/queryable.ts";
export type { TransactionOptions } from "./query/transactions/transaction.ts";
export { entityClass } from "./reflect/entity-class.ts";
export { type Combination, type Operator, op } from "./repository/operators.ts";
export { Repository, type RepositoryDatabase } from "./repository/repository.ts";
export type { KeyOf, NewRow, Values } from "./repository/row-types.ts";
export type { Filter, FindOptions, Include, OrderBy, Page } from "./repository/types.ts";
export { type Fragment, sql } from "./sql/fragment.ts";
export { DataRow } from "./table/data-row.ts";
export { DataTable } from "./table/data-table.ts";
