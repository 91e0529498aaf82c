import { type Codec, Refusal } from "../columns/codec.ts";
import { type Class, ColumnType } from "../columns/column-type.ts";
import { jsonCodec } from "../columns/json.ts";
import { parseJson } from "../columns/json-text.ts";
import { t } from "../columns/t.ts";
import { timestampCodec } from "../columns/temporal.ts";
import type { Database } from "../database/database.ts";
import { defineEntity } from "../entity/define-entity.ts";
import { type EntityModel, modelOf } from "../entity/model.ts";
import { entityForTable } from "../schema/table-entity.ts";

const parsedJson = jsonCodec(undefined);

/** Keeps what a Date would drop, and is stored as a Date would be where there is nothing more. */
const INSTANT: Codec<string> = { ...timestampCodec, store: (text) => text.replace(/(:\d\d)Z$/, "$1.000Z") };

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

function exactType(type: ColumnType): ColumnType {
  const { spec } = type;
  if (spec.codec.name === "datetime") return new ColumnType({ ...spec, codec: INSTANT });
  if (spec.codec.name === "json") return new ColumnType({ ...spec, codec: JSON_TEXT });
  if (spec.element === undefined) return type;
  const item = spec.element.spec.codec.name === "datetime" ? t.timestamp() : spec.element;
  const { codec, element } = t.list(item.nullable()).spec;
  return new ColumnType({ ...spec, codec, element });
}

/** An entity with a model's name and table, and these columns. */
export function withColumns({ name, table }: EntityModel, columns: [string, ColumnType][]): Class<object> {
  const entity = Object.defineProperty(class {}, "name", { value: name });
  return defineEntity(entity, { table, columns: Object.fromEntries(columns) });
}

/** A table's entity for moving cells between it and a file. No one sees its values, so they stay as text. */
export async function exactEntity(db: Database, table: string): Promise<Class<object>> {
  const model = modelOf(await entityForTable(db, table));
  return withColumns(
    model,
    model.properties.map(({ name, type }) => [name, exactType(type)]),
  );
}
