import type { SchemaDump } from "../../../migrations/migration-dialect.ts";
import type { ReadRows } from "../../../query/dialect.ts";
import { inDependencyOrder } from "../../shared/schema/dependencies.ts";
import { rowsByTable } from "../../shared/schema/text.ts";
import { ADDITIONS, DEFINITIONS, DEPENDENCIES, FOUNDATIONS, HAS_TABLES, OMITTED } from "./dump-queries.ts";

type Made = [key: string, table: string, statement: string];

/** Covers every schema of the database. Owners, grants and comments are left out: roles differ between servers. */
export async function dumpSchema(read: ReadRows, skips: RegExp): Promise<SchemaDump> {
  const rowsOf = async <Row>(text: string): Promise<Row[]> => (await read({ text, values: [] })) as Row[];
  async function made(queries: readonly string[]): Promise<Made[]> {
    const results: Made[][] = [];
    for (const query of queries) results.push(await rowsOf<Made>(query));
    return results.flat().filter(([, table]) => !skips.test(table));
  }
  if ((await rowsOf<[string]>(HAS_TABLES)).every(([name]) => skips.test(name)))
    return { statements: [], omitted: [] };
  const definitions = new Map((await made(DEFINITIONS)).map((row) => [row[0], row]));
  const needs = rowsByTable<[string]>(await rowsOf(DEPENDENCIES));
  const ordered = inDependencyOrder([...definitions.values()], ([key]) =>
    needs(key).flatMap(([needed]) => (definitions.has(needed) ? [definitions.get(needed)!] : [])),
  );
  const all = [...(await made(FOUNDATIONS)), ...ordered, ...(await made(ADDITIONS))];
  return {
    // The catalog does not know which tables a function's body reads.
    statements: ["set local check_function_bodies = off", ...all.map(([, , statement]) => statement)],
    omitted: (await rowsOf<[string]>(OMITTED)).map(([name]) => name),
  };
}
