import { parseInstant } from "../columns/calendar.ts";
import { type Codec, Refusal } from "../columns/codec.ts";
import { type Class, ColumnType, canBeRounded } from "../columns/column-type.ts";
import { jsonCodec } from "../columns/json.ts";
import { parseJson } from "../columns/json-text.ts";
import { t } from "../columns/t.ts";
import { timestampCodec } from "../columns/temporal.ts";
import type { Database } from "../database/database.ts";
import { defineEntity } from "../entity/define-entity.ts";
import { type EntityModel, modelOf } from "../entity/model.ts";
import { entityForTable } from "../schema/table-entity.ts";

const parsedJson = jsonCodec(undefined);

/** The stored form of an instant in one of its usual spellings, which only need their end completed. */
function completedInstant(text: string): string | undefined {
  const length = text[text.length - 1] === "Z" ? text.length - 1 : text.length;
  const isUsual = text[16] === ":" && (length === 19 || (length === 23 && text[19] === "."));
  if (!isUsual || Number.isNaN(parseInstant(text)) || text[22] === "z") return undefined;
  const start = text[10] === "T" ? text.slice(0, length) : `${text.slice(0, 10)}T${text.slice(11, length)}`;
  return start + (length === 19 ? ".000Z" : "Z");
}

/** Keeps what a Date would drop, and is read as a Date would be stored where there is nothing more. */
const INSTANT: Codec<string> = {
  ...timestampCodec,
  read(cell) {
    const completed = typeof cell === "string" ? completedInstant(cell) : undefined;
    if (completed !== undefined) return completed;
    const text = timestampCodec.read(cell);
    return text instanceof Refusal ? text : text.replace(/(:\d\d)Z$/, "$1.000Z");
  },
};

/** Checked, and passed on as written: parsing would round long numbers, and turn JSON's null into NULL. */
const JSON_TEXT: Codec<string> = {
  name: "json",
  facts: parsedJson.facts,
  expected: parsedJson.expected,
  read(cell) {
    const isDocument = typeof cell === "string" && /^\s*[[{]/.test(cell);
    const value = isDocument ? parseJson(cell) : parsedJson.read(cell);
    if (value instanceof Refusal) return value;
    return typeof cell === "string" ? cell : JSON.stringify(value);
  },
};

function roundedIf(round: boolean, type: ColumnType): ColumnType {
  return round && canBeRounded(type) ? type.rounded() : type;
}

function exactType(type: ColumnType, round: boolean): ColumnType {
  const { spec } = type;
  if (spec.codec.name === "datetime" || spec.codec.name === "timestamp")
    return new ColumnType({ ...spec, codec: INSTANT });
  if (spec.codec.name === "json") return new ColumnType({ ...spec, codec: JSON_TEXT });
  if (spec.element === undefined) return type;
  const item = spec.element.spec.codec.name === "datetime" ? t.timestamp() : spec.element;
  const { codec, element } = t.list(roundedIf(round, item).nullable()).spec;
  return new ColumnType({ ...spec, codec, element });
}

/** A type that writes only what it has itself just read, and so need not check it again. */
function checkedOnce({ spec }: ColumnType, store: Codec["store"] = spec.codec.store): ColumnType {
  return new ColumnType({ ...spec, codec: { ...spec.codec, accept: (value) => value, store } });
}

/** An entity with a model's name and table, and these columns. */
export function withColumns({ name, table }: EntityModel, columns: [string, ColumnType][]): Class<object> {
  const entity = Object.defineProperty(class {}, "name", { value: name });
  return defineEntity(entity, { table, columns: Object.fromEntries(columns) });
}

interface ExactOptions {
  readonly round?: boolean | undefined;
  /** A quicker way from a column's values to its cells, if there is one. */
  storeFor?(type: ColumnType, column: string): Codec["store"];
}

/** A table's entity for moving cells between it and a file. No one sees its values, so they stay as text. */
export async function exactEntity(
  db: Database,
  table: string,
  { round = false, storeFor }: ExactOptions = {},
): Promise<Class<object>> {
  const model = modelOf(await entityForTable(db, table));
  return withColumns(
    model,
    model.properties.map(({ name, type }) => [
      name,
      checkedOnce(roundedIf(round, exactType(type, round)), storeFor?.(type, name)),
    ]),
  );
}
