import type { Link } from "./link.ts";

/** Lower ids belong to built-in types. */
const FIRST_USER_TYPE = 16_384;

const BASE_TYPES = `with recursive chain(declared, id) as (
    select id, id from pg_catalog.unnest($1::oid[]) id
    union all
    select declared, t.typbasetype from chain join pg_catalog.pg_type t on t.oid = id where t.typtype = 'd')
  select declared, id from chain join pg_catalog.pg_type t on t.oid = id where t.typtype <> 'd'`;

/** Replaces each domain with the type under it. If the lookup fails, so will the statement that follows it. */
export async function withoutDomains(link: Link, types: readonly number[]): Promise<readonly number[]> {
  const own = types.filter((type) => type >= FIRST_USER_TYPE);
  if (own.length === 0) return types;
  const bases = new Map<unknown, unknown>();
  const taker = {
    open() {},
    accept: ([declared, base]: readonly unknown[]) => void bases.set(declared, base),
  };
  await link.execute({ text: BASE_TYPES, values: [`{${own}}`], types: [] }, { taker }).done;
  return types.map((type) => (bases.get(type) as number | undefined) ?? type);
}
