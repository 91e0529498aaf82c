import type { ClassConstructor, ClassTransformOptions } from "class-transformer";
import { listNames } from "../base/names.ts";
import { setOwn } from "../base/objects.ts";
import { Refusal, refuse } from "../columns/codec.ts";
import { MappingError, messageOf } from "../errors.ts";
import { fromRow, type RowTarget } from "../mapping/target.ts";
import { ambiguousColumn, ColumnIndex, columnsPresent } from "../table/column-index.ts";
import type { DataRow } from "../table/data-row.ts";
import { type Fault, rowError } from "../table/issues.ts";
import { checkDistinct, recordOf } from "../table/records.ts";
import { DtoInput } from "./dto-input.ts";
import { type DtoProperty, dtoProperties, keysRead } from "./dto-metadata.ts";
import { checkDto } from "./dto-options.ts";
import { library } from "./library.ts";

/** For each column, the property that reads it, if one is known to. */
function matchProperties(
  name: string,
  properties: readonly DtoProperty[],
  columns: readonly string[],
): (DtoProperty | undefined)[] {
  checkDistinct(columns);
  const index = new ColumnIndex(columns);
  const readers = columns.map((column) => properties.find(({ source }) => source === column));
  const isExact = readers.map((reader) => reader !== undefined);
  for (const property of properties) {
    const positions = index.find([property.source]).filter((position) => !isExact[position]);
    const rival = positions.map((position) => readers[position]).find((reader) => reader !== undefined);
    if (!property.isSkipped && (positions.length > 1 || (rival && !rival.isSkipped))) {
      const label = `${name}.${property.name}${rival ? `, like ${name}.${rival.name},` : ""}`;
      throw ambiguousColumn(
        label,
        columns,
        positions,
        "Spell the column exactly, with AS or @Expose({ name }).",
      );
    }
    for (const position of positions) readers[position] ??= property;
  }
  return readers;
}

/** For a row of which the library would take no column as it is named. */
function checkSomeMatch(
  name: string,
  wanted: readonly DtoProperty[],
  readers: readonly unknown[],
  columns: readonly string[],
): void {
  if (wanted.some((property) => readers.includes(property) || property.transforms.length > 0)) return;
  const sources = listNames(wanted.map(({ source }) => source));
  throw new MappingError(
    "MISSING_COLUMN",
    `${name} matches no column at all. It looks for: ${sources}. ${columnsPresent(columns)}`,
  );
}

/** The library does not say which `@Transform` threw, so each is asked again. */
function throwsAgain(
  property: DtoProperty | undefined,
  record: Record<string, unknown>,
  message: string,
): boolean {
  try {
    property?.transforms.reduce((value, transform) => transform(value, record), record[property.source]);
    return false;
  } catch (thrown) {
    return messageOf(thrown) === message;
  }
}

/**
 * A target for an existing class-transformer DTO. Rows go through `plainToInstance`, with its `options`,
 * after columns are matched by rowcast's rule. A cell that `@Type` would turn into NaN or an invalid Date is an issue.
 *
 * @example await db.query(fromClassTransformer(UserDto), sql`select * from users`)
 */
export function fromClassTransformer<T extends object>(
  dto: ClassConstructor<T>,
  options: ClassTransformOptions = {},
): RowTarget<T> {
  checkDto("fromClassTransformer()", dto, options);
  const input = new DtoInput(options);
  const properties = dtoProperties(dto, options);
  const wanted = properties.filter(({ isSkipped }) => !isSkipped);
  const matches = new WeakMap<readonly string[], (DtoProperty | undefined)[]>();

  function match(columns: readonly string[]): (DtoProperty | undefined)[] {
    const readers = matchProperties(dto.name, properties, columns);
    if (keysRead(dto, columns, options).every((key) => !columns.includes(key)))
      checkSomeMatch(dto.name, wanted, readers, columns);
    matches.set(columns, readers);
    return readers;
  }

  function convert({ columns, cells, index }: DataRow): T {
    const readers = matches.get(columns) ?? match(columns);
    const given = recordOf(columns, cells);
    const record: Record<string, unknown> = {};
    const faults: Fault[] = [];
    const addFault = (at: number, refusal: Refusal): void => {
      const site = {
        column: columns[at]!,
        owner: dto.name,
        property: readers[at]?.name ?? "",
        hidden: false,
      };
      faults.push({ site, cell: cells[at], refusal });
    };
    columns.forEach((column, at) => {
      const value = input.cell(readers[at], cells[at], given);
      if (value instanceof Refusal) addFault(at, value);
      const key = readers[at]?.source ?? column;
      setOwn(record, key, value);
      // A @Transform may read the column from `obj` under its own name.
      if (key !== column) Object.defineProperty(record, column, { value: cells[at] });
    });
    try {
      if (faults.length === 0) return library.plainToInstance(dto, record, options);
    } catch (thrown) {
      const message = messageOf(thrown);
      const at = readers.findIndex((reader) => throwsAgain(reader, record, message));
      if (at < 0) throw thrown;
      addFault(at, refuse(`a value that its @Transform accepts (${message})`));
    }
    throw rowError(faults, index);
  }

  return fromRow(convert);
}
