// The notes on what a plan can do to the rows that are there, and to the release that runs while it is applied.

import { listNames } from "../../base/names.ts";
import { Refusal } from "../../columns/codec.ts";
import { type Alteration, alterationOf } from "../../dialects/shared/schema/changes.ts";
import { widens } from "../../dialects/shared/schema/conversions.ts";
import { isUniqueOn } from "../indexes.ts";
import { qualifiedName } from "../names.ts";
import { pulledType } from "../pull/column-types.ts";
import { columnNamed, isRequired, type SchemaColumn } from "../schema-dialect.ts";
import type { Comparison, Draft } from "./draft.ts";

const losing = (subject: string): string =>
  `Dropping ${subject} loses its data, and breaks a running release that still uses it. Deploy the release without it first, and keep a copy. If it only has a new name, say so with renamedFrom.`;

function renameRisks({ name, from, newName, renamedColumns }: Draft): string[] {
  const columns = [...renamedColumns].filter(([old]) => columnNamed(from!, old));
  return [
    ...(newName === undefined
      ? []
      : [
          `Renaming ${name} to ${qualifiedName(newName)} breaks a running release that uses the old name. Stop it first, or add a view of the old name until it has gone.`,
        ]),
    ...columns.map(
      ([old, later]) =>
        `Renaming ${name}.${old} to ${later} breaks a running release that uses the old name. Stop it first, or rename only the property, with .named(${JSON.stringify(old)}).`,
    ),
  ];
}

function columnRisks(draft: Draft, { addedColumns, droppedColumns, changedColumns }: Alteration): string[] {
  const place = ({ name }: SchemaColumn): string => `${draft.name}.${name}`;
  const owner = (column: SchemaColumn): string => draft.claimsOn(column.name)[0]?.label ?? "its property";
  return [
    ...addedColumns.filter(isRequired).map((column) => {
      const hasDefault = draft.claimsOn(column.name).some(({ type }) => type.spec.default !== undefined);
      return `Once ${place(column)} is added, the running release's inserts fail: it is NOT NULL, and has no default in the database${hasDefault ? " (.default() is only the application's)" : ""}. Give ${owner(column)} a .sqlDefault(), or make it .nullable() until that release has gone.`;
    }),
    ...droppedColumns.map((column) => losing(place(column))),
    ...changedColumns.flatMap(({ from, to }) =>
      [
        from.sqlType !== to.sqlType &&
          !widens(from.kind, to.kind) &&
          `Changing ${place(to)} from ${from.sqlType || "no type"} to ${to.sqlType} fails if a value does not fit exactly, and may break a running release that expects the old type. Try it on a copy first, or add a new column and move to it.`,
        from.nullable &&
          !to.nullable &&
          `Once ${place(to)} is NOT NULL, a running release that writes NULL to it${isRequired(to) ? ", or leaves it out," : ""} fails. Deploy the release that always fills it first.`,
        !from.nullable &&
          to.nullable &&
          `Once ${place(to)} holds a NULL, a running release that requires a value cannot read that row. Deploy the release that allows NULL before any is written.`,
      ].filter((note) => typeof note === "string"),
    ),
  ];
}

function constraintRisks({ name }: Draft, alteration: Alteration): string[] {
  const { from, to, addedColumns, addedIndexes, addedChecks, addedForeignKeys, keyChanged } = alteration;
  const startsEmpty = (columns: readonly (string | null)[]): boolean =>
    addedColumns.some(
      (column) =>
        columns.includes(column.name) && column.nullable && (column.fill ?? column.defaultSql) === undefined,
    );
  const mayRepeat = (columns: readonly (string | null)[]): boolean =>
    !startsEmpty(columns) && !isUniqueOn(from, columns as string[]);
  const rules = [
    ...(keyChanged && to.primaryKey.length > 0 && mayRepeat(to.primaryKey)
      ? [`primary key (${listNames(to.primaryKey)})`]
      : []),
    ...addedIndexes
      .filter((index) => index.unique && mayRepeat(index.columns))
      .map((index) => `unique index ${index.name}`),
    ...addedChecks.map((check) => `check ${check.name}`),
    ...addedForeignKeys
      .filter((key) => !startsEmpty(key.columns) && !from.foreignKeys.some((old) => old.name === key.name))
      .map((key) => `foreign key on (${listNames(key.columns)})`),
  ];
  return rules.map(
    (rule) =>
      `Adding the ${rule} to ${name} fails if rows break it, and from then on so do such writes of the running release. Deploy the release that obeys it, and correct those rows, first.`,
  );
}

function indexProblems({ dialect }: Comparison, { from, table, name }: Draft): string[] {
  return table.indexes.flatMap((index) => {
    const problem = from?.indexes.includes(index) ? undefined : dialect.indexProblem?.(index, table);
    return problem === undefined ? [] : `Creating the index ${index.name} on ${name} fails: ${problem}.`;
  });
}

/** The steps that lose data, may fail, break the running release or hold up a table, each with the safer way. */
export function riskNotes(comparison: Comparison): string[] {
  const { drafts, dialect } = comparison;
  const problems = drafts.flatMap((draft) => indexProblems(comparison, draft));
  const risks = drafts.flatMap((draft) => {
    const { from, table, name } = draft;
    if (from === undefined) return [];
    if (draft.isDropped) return losing(`the table ${name}`);
    if (from === table) return renameRisks(draft);
    const alteration = alterationOf(from, table);
    return [
      ...renameRisks(draft),
      ...columnRisks(draft, alteration),
      ...constraintRisks(draft, alteration),
      ...dialect.lockNotes(from, table, name),
    ];
  });
  return [...problems, ...risks];
}

/** The declared SQL that a plan adds to a table, each with what to call it. */
function newExpressions(draft: Draft): [subject: string, sql: string][] {
  const { from, table, name } = draft;
  const hasNewDefault = (column: SchemaColumn): boolean =>
    column.defaultSql !== (from && columnNamed(from, column.name))?.defaultSql &&
    draft.claimsOn(column.name).some(({ type }) => type.spec.sqlDefault !== undefined);
  return [
    ...table.columns
      .filter(hasNewDefault)
      .map((column) => [`default of ${name}.${column.name}`, column.defaultSql]),
    ...(table.checks ?? [])
      .filter((check) => !from?.checks?.includes(check))
      .map((check) => [`check ${check.name} of ${name}`, check.expression]),
    ...table.indexes
      .filter((index) => !from?.indexes.includes(index))
      .map((index) => [`condition of the index ${index.name}`, index.where]),
  ].filter((pair): pair is [string, string] => pair[1] !== undefined);
}

/** Kinds for which a database takes the same text as we do. */
const PLAIN_KINDS = new Set(["int", "bigint", "float", "decimal", "uuid", "enum", "text"]);

function unsuitableDefaults({ name, from, table }: Draft): string[] {
  return table.columns.flatMap((column) => {
    const text = /^'([^'\\]*)'$/.exec(column.defaultSql ?? "")?.[1];
    const isNew = from?.columns.find((old) => old.name === column.name)?.defaultSql !== column.defaultSql;
    if (text === undefined || !isNew || !PLAIN_KINDS.has(column.kind.name)) return [];
    const value = pulledType(column.kind).type.converter.read(text);
    if (!(value instanceof Refusal)) return [];
    return `The default of ${name}.${column.name} is not ${value.expected}, so the migration or a later read is likely to fail. Change its .sqlDefault().`;
  });
}

/** Generated columns that stay, while a column that they read goes. */
function strandedColumns({ name, from, table, isDropped }: Draft): string[] {
  if (from === undefined || isDropped) return [];
  const kept = new Set(table.columns.map((column) => column.name));
  return table.columns.flatMap(({ name: generated, computed, definition = "" }) => {
    const expression = computed ? (/\bas\s*(\(.*)/is.exec(definition)?.[1] ?? "") : "";
    const words = new Set(expression.toLowerCase().match(/(?<=["`[])[^"`\]]+(?=["`\]])|[\p{L}\d_$]+/gu));
    return from.columns
      .filter((old) => !kept.has(old.name) && words.has(old.name.toLowerCase()))
      .map(
        (old) =>
          `Dropping ${name}.${old.name} fails, because the generated column ${generated} reads it. Remove that property too, or change its expression in the migration first.`,
      );
  });
}

/** A note for each new default, check or condition that the database cannot read. */
export async function refusalNotes({ drafts, expressions }: Comparison): Promise<string[]> {
  const notes: string[] = [];
  for (const draft of drafts) {
    // The database does not know an enum's new members yet, so those columns stand in as text.
    const columns = draft.table.columns.map((column) =>
      column.kind.members && !draft.from?.columns.includes(column) ? { ...column, sqlType: "text" } : column,
    );
    notes.push(...unsuitableDefaults(draft), ...strandedColumns(draft));
    for (const [subject, sql] of newExpressions(draft)) {
      const refusal = await expressions.refusalOf(sql, { ...draft.table, columns });
      if (refusal !== undefined)
        notes.push(
          `The migration is likely to fail, because the database cannot read the ${subject}: ${refusal} Declared SQL names columns, not properties, and puts text in single quotes.`,
        );
    }
  }
  return notes;
}
