import { show } from "../base/show.ts";
import { Refusal } from "../columns/codec.ts";
import type { Class } from "../columns/column-type.ts";
import type { Database } from "../database/database.ts";
import { modelOf } from "../entity/model.ts";
import { usageError } from "./exit.ts";

export interface TenantFlags {
  readonly tenant?: string;
  readonly allTenants?: boolean;
}

/** Checks that the flags say whose rows are meant, and gives the function that narrows a database to them. */
export function tenantChoice(
  entity: Class<object> | undefined,
  { tenant, allTenants }: TenantFlags,
): (db: Database) => Database {
  const column = entity && modelOf(entity).properties.find(({ type }) => type.spec.role === "tenant");
  if (entity === undefined || column === undefined) {
    if (tenant === undefined) return (db) => db;
    throw usageError(
      `--tenant needs an --entity with a .tenant() column${entity === undefined ? "" : `, and ${entity.name} has none`}.`,
    );
  }
  if (allTenants) return (db) => db.allTenants();
  const label = `${entity.name}.${column.name}`;
  if (tenant === undefined)
    throw usageError(
      `${label} is a .tenant() column. Say whose rows are meant: --tenant VALUE, or --all-tenants.`,
    );
  // An unset variable in a script gives an empty value.
  const value = tenant === "" ? null : column.type.converter.read(tenant);
  if (value === null || value instanceof Refusal)
    throw usageError(`--tenant ${show(tenant)} is no value for ${label}.`);
  return (db) => db.forTenant(value as Parameters<Database["forTenant"]>[0]);
}
