import type { JoinDialect, LinkColumn } from "../../../query/join-dialect.ts";
import type { Parameter } from "../../../sql/notation.ts";
import { textOf, withEra } from "../values/parameters.ts";
import type { PostgresColumn } from "./catalog.ts";

const BYTEWISE_COLLATIONS = new Set(["default", "C", "POSIX"]);

function described(column: LinkColumn): PostgresColumn {
  return column as LinkColumn & PostgresColumn;
}

/** Columns of one such class are equal just if their cells are. */
function identityClass(column: LinkColumn): string | undefined {
  const { family, kind, collation = "" } = described(column);
  if (family === "integer") return family;
  if (kind === "text" || kind === "varchar") return BYTEWISE_COLLATIONS.has(collation) ? "text" : undefined;
  return kind === "uuid" || kind === "bytea" || kind === "date" || kind === "bool" ? kind : undefined;
}

/** The server has an `=` for any two columns of one such class. */
function operatorClass(column: LinkColumn): string {
  const { family, castType } = described(column);
  if (family === "decimal" || family === "float") return "integer";
  if (family === "instant") return "date";
  return family === "other" || family === "array" ? castType : family;
}

export const postgresJoins: JoinDialect = {
  joinsIdenticalCells: (one, other) =>
    identityClass(one) !== undefined && identityClass(one) === identityClass(other),

  linkRows({ columns, rows }, bind) {
    const arrays = columns.map(({ family }, at) => {
      const texts = rows.map((cells) => textOf(cells[at] as NonNullable<Parameter>));
      return `${bind(family === "date" || family === "instant" ? texts.map(withEra) : texts)}::text[]`;
    });
    const names = columns.map((_, at) => `rowcast_link${at}`);
    const list = columns.map((column, at) => {
      const { castType, collationSql } = described(column);
      return `${names[at]}::${castType}${collationSql ? ` collate ${collationSql}` : ""} as ${names[at]}`;
    });
    return `select rowcast_at, ${list.join(", ")} from unnest(${arrays.join(", ")}) with ordinality u(${names.join(", ")}, rowcast_at)`;
  },

  // Where the server has no join for the two types, their texts are compared.
  equality: ([one, a], [other, b]) =>
    operatorClass(a) === operatorClass(b) ? `${one} = ${other}` : `${one}::text = ${other}::text`,
};
