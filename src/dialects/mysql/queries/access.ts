import type { Present } from "../../../columns/codec.ts";
import type { ColumnType } from "../../../columns/column-type.ts";
import { isNumber } from "../../../columns/facts.ts";
import { timestampCodec } from "../../../columns/temporal.ts";
import type { ColumnAccess, Comparison } from "../../../query/dialect.ts";
import { type CellBinder, forEveryValue, withoutImpossible } from "../../../query/standard-sql.ts";
import type { Bind, Notation, Parameter } from "../../../sql/notation.ts";
import { SORTED_BYTES } from "../session-settings.ts";
import { valueTestFor } from "../values/literals.ts";
import { toDatetimeText } from "../values/parameters.ts";
import { baseTypeOf, type MysqlColumn, sizesOf } from "./catalog.ts";
import { exactNumber, storageFor } from "./storage.ts";

type Operand = (cell: Present) => Parameter;
type Comparing = Pick<ColumnAccess, "order" | "compare" | "within">;

const BEYOND_MICROSECONDS = /^(.*:\d\d\.\d{6})0*[1-9]\d*$/;
const NUMERIC_TEXT = "'^ *[-+]{0,1}([0-9]+[.]{0,1}[0-9]*|[.][0-9]+)([eE][-+]{0,1}[0-9]+){0,1} *$'";
const TRUTH_WORDS = { true: ["1", "t", "true", "y", "yes"], false: ["0", "f", "false", "n", "no"] };

/** Comparison of an expression with operands. An operand of NULL is a value that the expression never has. */
function comparing(notation: Notation, order: string, operand: Operand, isTemporal = false): Comparing {
  /** The server would cut off the digits below a microsecond, and find the row at the value before. */
  const cutShort = (value: Parameter): string | undefined =>
    isTemporal && typeof value === "string" ? BEYOND_MICROSECONDS.exec(value)?.[1] : undefined;
  const never = (negated: boolean): string => forEveryValue(order, negated);
  return {
    order,
    compare(comparison, cell, bind) {
      const value = operand(cell);
      const floor = cutShort(value);
      if (value !== null && floor === undefined) return `${order} ${comparison} ${bind(value)}`;
      if (floor === undefined || comparison === "=" || comparison === "<>") return never(comparison === "<>");
      return `${order} ${comparison.startsWith("<") ? "<=" : ">"} ${bind(floor)}`;
    },
    within(cells, negated, bind) {
      const values = cells.map(operand).filter((value) => value !== null && cutShort(value) === undefined);
      if (values.length === 0 && cells.length > 0) return never(negated);
      return `${order} ${notation.membership(values, negated, bind)}`;
    },
  };
}

function asInstant(cell: Present): Parameter {
  const instant = timestampCodec.read(cell);
  return typeof instant === "string" ? toDatetimeText(instant) : null;
}

/** Numbers and instants in a text column are compared by value, which no index can serve. */
function byValueInText(notation: Notation, type: ColumnType, name: string): Comparing | undefined {
  const { codec, epoch } = type.spec;
  const numeric = (expression: string): string => `if(${name} regexp ${NUMERIC_TEXT}, ${expression}, null)`;
  if (codec.facts.category === "float")
    return comparing(notation, numeric(`${name} + 0e0`), (cell) =>
      Number.isFinite(Number(cell)) ? Number(cell) : null,
    );
  if (isNumber(codec.facts) || epoch !== undefined)
    return comparing(notation, numeric(`cast(${name} as decimal(65, 30))`), exactNumber);
  if (codec.facts.category !== "instant") return undefined;
  const instant = `cast(replace(replace(${name}, 'T', ' '), 'Z', '') as datetime(6))`;
  return comparing(notation, instant, asInstant, true);
}

/** The other texts that a type reads as the same value as a cell. */
function spellingsOf({ spec }: ColumnType): ((cell: Present) => readonly string[]) | undefined {
  const { codec, words, members } = spec;
  if (codec.facts.category === "boolean")
    return (cell) => (words ?? TRUTH_WORDS)[`${cell === true || cell === words?.true[0]}`];
  const renamed = members?.filter(({ name }) => !members.some(({ value }) => String(value) === name));
  if (renamed === undefined || renamed.length === 0) return undefined;
  return (cell) => [String(cell), ...renamed.filter(({ value }) => value === cell).map(({ name }) => name)];
}

function isEquality(comparison: Comparison): boolean {
  return comparison === "=" || comparison === "<>";
}

/** MySQL's JSON type takes text for a JSON string, and has no IN. On MariaDB, JSON is text. */
function comparingJson(name: string): Comparing {
  const compare = (comparison: Comparison, cell: Present, bind: Bind): string =>
    `${name} ${comparison} cast(${bind(cell as Parameter)} as json)`;
  return { order: name, compare, within: oneByOne(compare) };
}

/** A test against a list, without IN. */
function oneByOne(compare: Comparing["compare"]): Comparing["within"] {
  return (cells, negated, bind) =>
    `(${negated ? "not " : ""}(${cells.map((cell) => compare("=", cell, bind)).join(" or ") || "false"}))`;
}

/** MySQL converts between types freely, mostly through doubles, so each operand is bound as the column's own kind. */
function typedAccess(
  notation: Notation,
  type: ColumnType,
  column: MysqlColumn,
  { operand, encode }: CellBinder,
): ColumnAccess {
  const name = notation.quote(column.name);
  const { family } = column;
  const isTemporal = family === "instant" || family === "time";
  const direct = comparing(notation, name, operand, isTemporal);
  const access = (rules: Comparing, seeking = rules): ColumnAccess => ({
    ...rules,
    select: name,
    text: name,
    encode,
    seek: seeking.compare,
  });
  if (family === "json") return access(comparingJson(name));
  // MySQL 9.6 finds no TIME in a list of parameters, even of cast ones.
  if (family === "time") return access({ ...direct, within: oneByOne(direct.compare) });
  if (family !== "text") return { ...access(direct), operand: isTemporal ? undefined : operand };

  // An ENUM sorts and casts as its position but is compared as text. Taking it as text keeps these alike.
  const order = /^(?:enum|set)$/.test(baseTypeOf(column.sqlType)) ? `concat(${name})` : name;
  const byValue = byValueInText(notation, type, order);
  if (byValue !== undefined) return access(byValue);
  const stored = comparing(notation, name, (cell) => cell as Parameter);
  const spellings = spellingsOf(type);
  if (spellings === undefined) return { ...access({ ...direct, order }), operand };
  const within: Comparing["within"] = (cells, negated, bind) =>
    stored.within(cells.flatMap(spellings), negated, bind);
  const compare: Comparing["compare"] = (comparison, cell, bind) =>
    isEquality(comparison)
      ? within([cell], comparison === "<>", bind)
      : direct.compare(comparison, cell, bind);
  return access({ order, within, compare }, stored);
}

/** A character takes up to four bytes. */
const SORTED_CHARACTERS = SORTED_BYTES / 4;

function isLongerThanSorted({ sqlType, family, charset }: MysqlColumn): boolean {
  if (family !== "text" && family !== "bytes") return false;
  const [size = 0] = sizesOf(sqlType);
  const isSingleByte = charset === undefined || /^(?:latin|ascii)/.test(charset);
  return (
    /^(?:medium|long)?(?:text|blob)$/.test(baseTypeOf(sqlType)) ||
    size > (isSingleByte ? SORTED_BYTES : SORTED_CHARACTERS)
  );
}

/**
 * The server sorts a long value by its start only, but compares all of it, so pages would skip and repeat rows.
 * Here both go by the same start, and the key orders the rows that share it. No index can sort such a column anyway.
 */
function sortedByStart(access: ColumnAccess): ColumnAccess {
  const startOf = (expression: string): string => `left(${expression}, ${SORTED_CHARACTERS})`;
  const order = startOf(access.order);
  return {
    ...access,
    order,
    seek: (comparison, cell, bind) =>
      isEquality(comparison)
        ? access.seek(comparison, cell, bind)
        : `${order} ${comparison} ${startOf(bind(cell as Parameter))}`,
  };
}

export function mysqlAccess(notation: Notation, type: ColumnType, column: MysqlColumn): ColumnAccess {
  const storage = storageFor(type, column);
  const name = notation.quote(column.name);
  const typed = { ...typedAccess(notation, type, column, storage), hasCharacters: column.repertoire };
  const access = typed.order === name && isLongerThanSorted(column) ? sortedByStart(typed) : typed;
  const isValue = valueTestFor(column);
  if (isValue === undefined) return access;
  const canHold = (cell: Present): boolean => isValue(storage.operand(cell));
  if (column.repertoire === undefined)
    return withoutImpossible(
      access,
      name,
      canHold,
      baseTypeOf(column.sqlType) === "year" ? () => true : canHold,
    );
  // Text with a character that the column's set lacks has its place in a set that has them all.
  const compare: ColumnAccess["compare"] = (comparison, cell, bind) =>
    canHold(cell)
      ? access.compare(comparison, cell, bind)
      : `convert(${name} using utf8mb4) ${comparison} ${bind(storage.operand(cell))}`;
  return withoutImpossible({ ...access, compare }, name, canHold, () => true);
}
