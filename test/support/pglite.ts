import { PGlite } from "@electric-sql/pglite";
import { citext } from "@electric-sql/pglite/contrib/citext";
import type { Driver } from "rowcast/driver";
import { pgliteDriver } from "../../examples/pglite/driver.ts";

const EMPTYING = `do $$ declare name text; begin
    for name in select nspname from pg_namespace where nspname !~ '^(pg_|information_schema)' loop
      execute format('drop schema %I cascade', name);
    end loop;
  end $$;
  create schema public`;

/** An instance takes seconds to start, so it is emptied and used again. */
const spare: PGlite[] = [];
const drivers = new Map<string, Driver>();
let made = 0;

/** An empty database under a made-up URL. All that connect to it take turns at its one connection. */
export async function createPglite() {
  const pglite = spare.pop() ?? (await PGlite.create({ extensions: { citext } }));
  const url = `pglite:${++made}`;
  drivers.set(url, { ...pgliteDriver(pglite), close() {} });
  async function drop() {
    drivers.delete(url);
    for (const text of ["rollback", "discard all", EMPTYING]) await pglite.exec(text);
    spare.push(pglite);
  }
  return { url, drop };
}

export function pgliteAt(url: string): Driver | undefined {
  return drivers.get(url);
}
