import { asBuffer } from "../../../columns/binary.ts";
import type { Present } from "../../../columns/codec.ts";
import type { JoinDialect, LinkColumn } from "../../../query/join-dialect.ts";
import { baseTypeOf } from "./catalog.ts";

/** The longest text that the server can index in a derived table, whatever its character set. */
const LONGEST_INDEXED_TEXT = 250;

/** The type in which JSON_TABLE is to give a column's cells. */
function declaredType({ family, sqlType, charset, collation }: LinkColumn, cells: readonly string[]): string {
  if (family !== "text" && family !== "bytes")
    return baseTypeOf(sqlType) === "bit" ? "bigint unsigned" : sqlType;
  const longest = cells.reduce((most, { length }) => Math.max(most, length), 1);
  const type = longest <= LONGEST_INDEXED_TEXT ? `varchar(${longest})` : "longtext";
  return family === "text"
    ? `${type} character set ${charset} collate ${collation}`
    : `${type} character set ascii`;
}

function textOf(cell: Present): string {
  return cell instanceof Uint8Array ? asBuffer(cell).toString("hex") : String(cell);
}

export const mysqlJoins: JoinDialect = {
  joinsIdenticalCells: (one, other) =>
    one.family === other.family && (one.family === "integer" || one.family === "bytes"),

  linkRows({ columns, rows }, bind) {
    const texts = rows.map((cells) => cells.map(textOf));
    const declared = columns.map(
      (column, at) =>
        `c${at} ${declaredType(
          column,
          texts.map((cells) => cells[at]!),
        )} path '$[${at}]'`,
    );
    const list = columns.map(
      ({ family }, at) => `${family === "bytes" ? `unhex(c${at})` : `c${at}`} as rowcast_link${at}`,
    );
    const source = `json_table(${bind(JSON.stringify(texts))}, '$[*]' columns (rowcast_at for ordinality, ${declared.join(", ")}))`;
    // With a limit, the server stores these rows and can index them, where the other table has no index.
    return `select rowcast_at, ${list.join(", ")} from ${source} j limit 18446744073709551615`;
  },

  equality: ([one], [other]) => `${one} = ${other}`,
};
