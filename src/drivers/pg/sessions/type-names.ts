import type { Field } from "../cells.ts";
import type { Session } from "./session.ts";

const TYPE_NAMES_SQL = `select id || ' ' || modifier, pg_catalog.format_type(id, modifier)
  from rows from (pg_catalog.unnest($1::oid[]), pg_catalog.unnest($2::int4[])) given(id, modifier)`;

/** The names of the fields' types. One that cannot be looked up is null, since its statement has already taken effect. */
export async function typeNamesOf(session: Session, fields: readonly Field[]): Promise<(string | null)[]> {
  const known = session.statements.typeNames;
  // Older versions of pg read an id as signed.
  const types = fields.map(({ dataTypeID, dataTypeModifier }) => [dataTypeID >>> 0, dataTypeModifier]);
  const keys = types.map((type) => type.join(" "));
  if (keys.some((key) => !known.has(key))) {
    const values = [0, 1].map((part) => `{${types.map((type) => type[part])}}`);
    const taker = {
      open() {},
      accept: ([key, name]: readonly unknown[]) => void known.set(key as string, name as string),
    };
    await session.execute({ text: TYPE_NAMES_SQL, values, types: [] }, { taker }).done;
  }
  return keys.map((key) => known.get(key) ?? null);
}
