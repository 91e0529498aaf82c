import type { ColumnType } from "../../../columns/column-type.ts";
import type { CatalogColumn } from "../../../query/dialect.ts";
import { inPlaceholders } from "../../../query/standard-sql.ts";
import {
  PLAIN_TABLE,
  type RoundTrip,
  type WriteDialect,
  type WriteKind,
} from "../../../query/write-dialect.ts";
import { quoteWith } from "../../../sql/notation.ts";
import { ALWAYS_EXACT, exactIf, standardRoundTrip } from "../../shared/round-trips.ts";
import { baseTypeOf, sizesOf } from "./catalog.ts";

const KINDS: readonly WriteKind[] = ["insert", "update"];
/** Other character sets spell some characters in two ways, or hold bytes that are no character. */
const LOSSLESS_CHARSET = /^(?:utf8|latin1$)/;

function behaviorText(schema: string): string {
  return `select t.table_type, e.transactions, version(), (
      select group_concat(lower(event_manipulation)) from information_schema.triggers
      where event_object_schema = ${schema} and event_object_table = ?)
    from information_schema.tables t left join information_schema.engines e on e.engine = t.engine
    where t.table_schema = ${schema} and t.table_name = ?`;
}

function roundTrip(type: ColumnType, column: CatalogColumn): RoundTrip | undefined {
  const { codec, maxLength = Infinity, words, members } = type.spec;
  const { family, sqlType, charset = "" } = column;
  const name = quoteWith("`", column.name);
  const base = baseTypeOf(sqlType);
  if (codec.name === "text" && family === "text" && base !== "enum" && base !== "set") {
    const fits = (sizesOf(sqlType)[0] ?? Infinity) <= maxLength;
    const readableIf = fits ? undefined : () => `char_length(${name}) <= ${maxLength}`;
    return { readableIf, rewritten: LOSSLESS_CHARSET.test(charset) ? "same" : "unknown" };
  }
  if (codec.name === "enum" && family === "text" && base !== "set") {
    const values = members!.map(({ value }) => Buffer.from(String(value)));
    const bytes = `cast(convert(${name} using utf8mb4) as binary)`;
    return { readableIf: (bind) => `${bytes} ${inPlaceholders(values, false, bind)}`, rewritten: "unknown" };
  }
  if (codec.name === "float" && family === "float")
    return base === "double" ? ALWAYS_EXACT : { rewritten: "unknown" };
  if (codec.name === "uuid" && base === "uuid") return ALWAYS_EXACT;
  if (base === "year" || base === "bit") return undefined;
  if (codec.name === "boolean" && family === "integer" && words === undefined)
    return exactIf(`${name} in (0, 1)`);
  const standard = standardRoundTrip(type, column, name);
  if (standard === undefined || (family !== "date" && family !== "instant")) return standard;
  // A date may have a month or a day of zero.
  return {
    ...standard,
    readableIf: (bind) => `${standard.readableIf!(bind)} and month(${name}) * day(${name}) > 0`,
  };
}

export const mysqlWrites: WriteDialect = {
  isEmbedded: false,
  assignsLeftToRight: true,

  async describeBehavior(read, { schema, name, columns }) {
    const place = schema === undefined ? [name] : [schema, name];
    const text = behaviorText(schema === undefined ? "database()" : "?");
    const [row = []] = await read({ text, values: [...place, ...place] });
    const [type = "", transactions, version = "", events = ""] = row.map((cell) => String(cell ?? ""));
    const isView = type.includes("VIEW");
    // MariaDB has INSERT … RETURNING from 10.5.
    const returns =
      /^(?!10\.[0-4]\.)\d.*MariaDB/.test(version) && !isView && !columns.some(({ computed }) => computed);
    return {
      ...PLAIN_TABLE,
      isView,
      intercepted: KINDS.filter((write) => isView || events.includes(write)),
      returning: returns ? ["insert"] : [],
      rollsBack: isView || transactions === "YES",
    };
  },

  roundTrip,
};
