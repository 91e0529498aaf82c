import { listNames, looseName, matchingNames, suggestion } from "../base/names.ts";
import { show } from "../base/show.ts";
import { type Class, ColumnType } from "../columns/column-type.ts";
import { t } from "../columns/t.ts";
import type { Database } from "../database/database.ts";
import { modelOf } from "../entity/model.ts";
import { MappingError, RowcastError } from "../errors.ts";
import { type Contents, combined, narrowestType } from "../files/inspect/narrowest-type.ts";
import { type FileProfile, type ProfiledColumn, placed, profileFile } from "../files/inspect/profile.ts";
import type { Scan } from "../files/reading/scan.ts";
import type { Binding } from "../repository/binding.ts";
import { planSchema } from "../schema/plan-schema.ts";
import type { Kind, SchemaDialect, SchemaTable, TableName } from "../schema/schema-dialect.ts";
import { columnNames } from "./column-names.ts";
import { withColumns } from "./exact-entity.ts";
import { emptyFile, type Input, inFile, noteInFile } from "./inputs.ts";
import { type ImportNote, type ImportOptions, invalidOption, mappedHeadings, type Terms } from "./options.ts";
import { reasonColumnsIn } from "./rejects.ts";

/** A table that an import creates. */
export interface NewTable {
  readonly name: string;
  readonly up: readonly string[];
  readonly down: readonly string[];
  readonly notes: readonly ImportNote[];
  /** For a table whose types were inferred: how to read a file into it. */
  readonly readingOf?: (input: Input, binding: Binding) => InferredReading;
}

interface InferredReading {
  readonly target: Class<object>;
  readonly options: FileProfile["decided"];
  /** Throws unless this read sees the columns that the first saw. */
  check(scan: Scan): void;
}

/** A column of the new table, with each file's column that fills it. */
interface NewColumn {
  readonly heading: string;
  readonly sources: Map<Input, ProfiledColumn>;
  contents: Contents;
}

/** The next file's amounts may be larger than this one's. */
const LEAST_PRECISION = 18;
/** In bytes, for a database that sets no limit. */
const LONGEST_NAME = 1000;

function kindOf(contents: Contents): Kind {
  const { type, precision = 0, scale } = narrowestType(contents);
  if (type === "decimal") return { name: type, precision: Math.max(precision, LEAST_PRECISION), scale };
  if (type === "int" && contents.extent.bits > 32) return { name: "bigint" };
  return { name: type === "timestamp" ? "datetime" : type };
}

/** Refuses a name that a table already answers to. */
async function freeTableName(db: Database, wanted: string, { option }: Terms): Promise<TableName> {
  const dot = wanted.indexOf(".");
  const [schema, name] = dot > 0 ? [wanted.slice(0, dot), wanted.slice(dot + 1)] : [undefined, wanted];
  const [existing] = matchingNames(name, await db.dialectParts.tableNames(db.session.readRows, schema));
  if (existing === undefined) return { schema, name };
  throw new RowcastError(
    "QUERY_FAILED",
    `The table ${existing} already exists. Leave out ${option("create")} to add rows to it, or choose another name.`,
  );
}

async function profileOf(input: Input): Promise<FileProfile> {
  try {
    const profile = await profileFile(input.source, input.options);
    if (profile.columns.length === 0) throw emptyFile(input);
    return profile;
  } catch (error) {
    throw inFile(error, input);
  }
}

/** The columns of all the files, paired by heading. Where a file repeats one, its second is paired with the second. */
function pairColumns(profiles: ReadonlyMap<Input, FileProfile>): NewColumn[] {
  const byHeading = new Map<string, NewColumn[]>();
  const columns: NewColumn[] = [];
  for (const [input, profile] of profiles) {
    for (const source of profile.columns.slice(reasonColumnsIn(profile.table.columns))) {
      const namesakes = byHeading.get(looseName(source.name)) ?? [];
      let column = namesakes.find(({ sources }) => !sources.has(input));
      if (column === undefined) {
        column = { heading: source.name, sources: new Map(), contents: source.contents };
        byHeading.set(looseName(source.name), [...namesakes, column]);
        columns.push(column);
      }
      column.sources.set(input, source);
      column.contents = combined(column.contents, source.contents);
    }
  }
  return columns;
}

/** The position of the one name that an option means. */
function positionOf(wanted: string, names: readonly string[], option: string): number {
  const [name] = matchingNames(wanted.trim(), names);
  if (name !== undefined) return names.indexOf(name);
  throw invalidOption(
    `${option} names ${show(wanted)}, which is no heading of the file.${suggestion(wanted, names)} The file has: ${listNames(names)}.`,
  );
}

function checkUnambiguous(columns: readonly NewColumn[]): void {
  const questions = columns.flatMap(({ sources }) =>
    [...sources].flatMap(([{ label }, { isAmbiguous, note }]) =>
      isAmbiguous ? `${label ? `${label}: ` : ""}${note!.message}` : [],
    ),
  );
  if (questions.length > 0) throw new MappingError("FILE_AMBIGUOUS", questions.join("\n"));
}

/** The columns that the options keep, each with the name that they ask for. */
function chosenColumns(
  all: readonly NewColumn[],
  options: ImportOptions,
  { option }: Terms,
): [NewColumn, string][] {
  const headings = all.map(({ heading }) => heading);
  const skipped = (options.skip ?? []).map((heading) => positionOf(heading, headings, option("skip")));
  const mapped = mappedHeadings(options).map(([heading, name]) => ({
    name,
    at: positionOf(heading, headings, option("map")),
  }));
  const chosen = all.flatMap((column, at) => {
    const names = mapped.filter((each) => each.at === at).map(({ name }) => name);
    return (names.length > 0 || skipped.includes(at) ? names : [column.heading]).map(
      (name): [NewColumn, string] => [column, name],
    );
  });
  if (chosen.length === 0) throw invalidOption(`${option("skip")} leaves no column for the table.`);
  return chosen;
}

function statementsFor(table: SchemaTable, dialect: SchemaDialect): Pick<NewTable, "up" | "down"> {
  return {
    up: dialect.statements([{ from: undefined, to: table }]),
    down: dialect.statements([{ from: table, to: undefined }]),
  };
}

function notesOf({ sources }: NewColumn, wanted: string, name: string, { option }: Terms): ImportNote[] {
  const notes = [...sources].flatMap(([input, { note }]) =>
    note === undefined ? [] : noteInFile(note, input),
  );
  if (name === wanted) return notes;
  const message = `Column ${show(wanted)} is named ${show(name)} in the table, where its own name is taken or not allowed. Choose another with ${option("map")}.`;
  return [...notes, { kind: "assumed", option: "map", column: wanted, message }];
}

async function inferTable(
  db: Database,
  place: TableName,
  inputs: readonly Input[],
  options: ImportOptions,
  terms: Terms,
): Promise<NewTable> {
  const [dialect, { systemColumns = [] }] = await Promise.all([
    db.dialectParts.loadSchema(),
    db.dialectParts.loadImport(),
  ]);
  if (Buffer.byteLength(place.name) > dialect.longestName)
    throw invalidOption(
      `The name ${show(place.name)} is longer than the ${dialect.longestName} bytes that the database keeps. Shorten it.`,
    );
  if (options.upsert && options.on === undefined)
    throw invalidOption(
      `The new table needs a key for ${terms.option("upsert")}. Name its columns with ${terms.option("on")}.`,
    );
  const profiles = new Map<Input, FileProfile>();
  for (const input of inputs) profiles.set(input, await profileOf(input));
  const chosen = chosenColumns(pairColumns(profiles), options, terms);
  checkUnambiguous(chosen.map(([column]) => column));
  const wanted = chosen.map(([, name]) => name);
  const names = columnNames(wanted, Math.min(dialect.longestName, LONGEST_NAME), systemColumns);
  const primaryKey = [options.on ?? []]
    .flat()
    .map((name) => names[positionOf(name, wanted, terms.option("on"))]!);
  const columns = chosen.map(([{ contents, sources }], at) => {
    const [name, kind] = [names[at]!, kindOf(contents)];
    const indexed = primaryKey.includes(name);
    const hasGaps = sources.size < inputs.length || [...sources.values()].some(({ nullable }) => nullable);
    return {
      name,
      kind,
      sqlType: dialect.sqlTypeFor(kind, { indexed }),
      nullable: hasGaps && !indexed,
      autoIncrement: false,
      computed: false,
    };
  });
  const table: SchemaTable = {
    ...place,
    form: "table",
    columns,
    primaryKey,
    indexes: [],
    foreignKeys: [],
    attachments: [],
  };

  function readingOf(input: Input, binding: Binding): InferredReading {
    const { decided, table: first, columns: all } = profiles.get(input)!;
    const filling = new Set(chosen.map(([{ sources }]) => sources.get(input)));
    // Read too, where the options refuse a column that nothing reads. No column's name ends in a space.
    const leftOut = (decided.extra === "error" ? all : []).flatMap((source, at): [string, ColumnType][] =>
      filling.has(source) ? [] : [[`left out ${at} `, placed(t.unknown().nullable(), source)]],
    );
    const types = binding.columns.flatMap(({ property, type, slot }): [string, ColumnType][] => {
      const source = chosen[slot]![0].sources.get(input);
      if (source === undefined) return [];
      // A key's empty cell must not be numbered, as SQLite's integer key would be.
      const { spec } = type;
      const exact = columns[slot]!.nullable
        ? type
        : new ColumnType({ ...spec, nullable: false, optional: false });
      return [[property, placed(options.trim ? exact.trim() : exact, source)]];
    });
    return {
      target: withColumns(binding.model, [...types, ...leftOut]),
      options: decided,
      check({ headerLine }) {
        if (headerLine === (first.header?.line || undefined)) return;
        throw new MappingError(
          "FILE_AMBIGUOUS",
          `Line ${first.header?.line ?? headerLine} may be a header or data. Pass ${terms.option("header")}.`,
        );
      },
    };
  }

  const notes = [
    ...inputs.flatMap((input) => profiles.get(input)!.headerNotes.map((note) => noteInFile(note, input))),
    ...chosen.flatMap(([column], at) => notesOf(column, wanted[at]!, names[at]!, terms)),
  ];
  return { name: place.name, ...statementsFor(table, dialect), notes, readingOf };
}

/** Works out the table to create: the entity's, or else one whose types fit every row of every file. Nothing is run. */
export async function planTable(
  db: Database,
  inputs: readonly Input[],
  options: ImportOptions,
  terms: Terms,
): Promise<NewTable> {
  const { entity } = options;
  const place = await freeTableName(db, entity === undefined ? options.table! : modelOf(entity).table, terms);
  if (entity === undefined) return inferTable(db, place, inputs, options, terms);
  const { up, down } = await planSchema(db, [entity]);
  return { name: place.name, up, down, notes: [] };
}
