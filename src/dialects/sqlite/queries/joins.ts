import type { JoinDialect, LinkColumn } from "../../../query/join-dialect.ts";
import type { Notation, Parameter } from "../../../sql/notation.ts";
import { affinityOf } from "./catalog.ts";

/** SQLite converts a cell before comparing only between these classes. */
function conversionClass({ sqlType }: LinkColumn): string {
  const affinity = affinityOf(sqlType);
  return affinity === "text" || affinity === "blob" ? affinity : "numeric";
}

export function sqliteJoins(notation: () => Notation): JoinDialect {
  return {
    // A collation is only for text, which a rowid never is.
    joinsIdenticalCells: (one, other) =>
      conversionClass(one) === conversionClass(other) &&
      (one.autoIncrement || other.autoIncrement || !(one.hidesCollation || other.hidesCollation)),

    // Only a real column has its affinity and its collation, so the links are selected from their table again.
    linkRows({ table, columns, rows }, bind) {
      const { quote, membership } = notation();
      const names = columns.map(({ name }) => quote(name));
      const tests = names.map(
        (name, at) =>
          `${name} ${membership(
            rows.map((cells) => cells[at] as Parameter),
            false,
            bind,
          )}`,
      );
      return `select null as rowcast_at, ${names.map((name, at) => `${name} as rowcast_link${at}`).join(", ")}
        from ${table} where ${tests.join(" and ")} group by ${names.map((name) => `${name} collate binary`).join(", ")}`;
    },

    equality: ([referenced], [referring]) => `${referenced} = ${referring}`,
  };
}
