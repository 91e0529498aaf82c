/** Stands for every tenant. */
export const ALL_TENANTS: unique symbol = Symbol("all tenants");

/** Which rows the repositories of a session see. Sessions only carry it: raw SQL is not filtered. */
export interface RowView {
  /** Undefined until one is chosen. */
  readonly tenant?: unknown;
  readonly withDeleted?: boolean;
}
