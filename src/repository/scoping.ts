import type { Present } from "../columns/codec.ts";
import type { EntityModel } from "../entity/model.ts";
import { RowcastError } from "../errors.ts";
import { ALL_TENANTS } from "../query/row-view.ts";
import type { Session } from "../query/session.ts";
import type { Bind } from "../sql/notation.ts";
import { type Binding, type BoundColumn, storedCell } from "./binding.ts";

/** The session for one call of a repository. */
export function sessionFor(
  session: Session,
  options: { readonly signal?: AbortSignal; readonly withDeleted?: boolean } | undefined,
): Session {
  const pinned = session.pinned(options?.signal);
  return options?.withDeleted === undefined ? pinned : pinned.viewing({ withDeleted: options.withDeleted });
}

export function needsTenant({ name }: EntityModel): RowcastError {
  return new RowcastError(
    "TENANT_REQUIRED",
    `${name} has a .tenant() column, so say whose rows are meant: use db.forTenant(value), or db.allTenants().`,
  );
}

/** The stored cell of the session's tenant; undefined if the entity has no tenants, or all are meant. Throws if none was chosen. */
export function tenantCell({ view }: Session, { tenant, model }: Binding): Present | undefined {
  if (tenant === undefined || view.tenant === ALL_TENANTS) return undefined;
  const cell = view.tenant === undefined ? null : storedCell(tenant, view.tenant);
  if (cell === null) throw needsTenant(model);
  return cell;
}

/** Whether a collation could take one tenant's name for another's. */
export function comparesLoosely({ dialect, table }: Binding, { catalog, type }: BoundColumn): boolean {
  const column = { ...catalog, hidesCollation: table.behavior.hidesCollations };
  return (
    type.spec.codec.facts.category === "text" &&
    !/^(?:integer|decimal|float|bytes)$/.test(catalog.family) &&
    !dialect.joins.joinsIdenticalCells(column, column)
  );
}

/** The conditions that keep every statement on an entity's table to the rows that the session may see. */
export function scopeConditions(session: Session, binding: Binding, bind: Bind): string[] {
  const { discriminator, ownVariants, tenant, deletedAt, dialect } = binding;
  const conditions: string[] = [];
  if (ownVariants !== undefined) conditions.push(discriminator!.access.within(ownVariants, false, bind));
  const cell = tenantCell(session, binding);
  if (cell !== undefined) {
    conditions.push(tenant!.access.compare("=", cell, bind));
    const { bytewise } = dialect.expressions;
    if (comparesLoosely(binding, tenant!))
      conditions.push(`${bytewise(tenant!.sql)} = ${bytewise(bind(String(cell)))}`);
  }
  if (deletedAt !== undefined && !session.view.withDeleted) conditions.push(`${deletedAt.sql} is null`);
  return conditions;
}

export function anotherTenant({ label }: BoundColumn): RowcastError {
  return new RowcastError(
    "INVALID_VALUE",
    `${label} is not the tenant that was given to forTenant(). Leave it out or, to move a row, use db.allTenants().`,
  );
}
