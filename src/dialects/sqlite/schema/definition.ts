import type {
  SchemaCheck,
  SchemaColumn,
  SchemaForeignKey,
  SchemaTable,
} from "../../../schema/schema-dialect.ts";
import { sameNames } from "../../../schema/schema-dialect.ts";
import { significantTokens } from "../../../sql/lexer.ts";
import { type Alteration, type ColumnChange, clauses, StandardDdl } from "../../shared/schema/changes.ts";
import {
  columnsIn,
  insideOf,
  namesIn,
  splitDefinition,
  type Term,
  termsOf,
  unquote,
} from "../../shared/schema/text.ts";
import { SQLITE_SYNTAX } from "../statement-shape.ts";
import { strictType } from "./types.ts";

export const ddl = new StandardDdl('"');

/** One constraint, of a column or of the table, as it was written. */
interface Rule {
  /** Its first word after any name: "primary", "not", "references", "check" and so on. */
  readonly word: string;
  readonly name: string | undefined;
  readonly text: string;
  readonly terms: readonly Term[];
  /** The columns that it concerns, in lower case. */
  readonly columns: readonly string[];
  /** For a foreign key: the table that it references, in lower case. */
  readonly target: string | undefined;
}

const TABLE_RULES = new Set(["constraint", "primary", "unique", "check", "foreign"]);
const COLUMN_RULES = new Set([
  ...TABLE_RULES,
  "not",
  "null",
  "default",
  "collate",
  "references",
  "generated",
  "as",
]);
const ORDER_WORDS = new Set(["asc", "desc", "autoincrement"]);

/** These words also occur inside a constraint: NOT NULL, SET DEFAULT, NOT DEFERRABLE, ALWAYS AS. */
function startsRule(terms: readonly Term[], at: number, words: ReadonlySet<string>): boolean {
  const [beforeLast, last, word, next] = [-2, -1, 0, 1].map((offset) => terms[at + offset]?.word);
  if (!words.has(word!) || last === "constraint" || beforeLast === "constraint") return false;
  if (word === "not") return next === "null";
  return !["not", "set", "default", "always"].includes(last!) || (last === "default" && beforeLast === "set");
}

function rulesOf(item: string, terms: readonly Term[], column: string | undefined): Rule[] {
  const words = column === undefined ? TABLE_RULES : COLUMN_RULES;
  const starts = [...terms.keys()].filter((at) => startsRule(terms, at, words));
  return starts.map((start, at) => {
    const own = terms.slice(start, starts[at + 1]);
    const group = own.find(({ word }) => word === "()");
    const word = own[own[0]!.word === "constraint" ? 2 : 0]?.word ?? "constraint";
    const listed = group ? namesIn(item.slice(group.start, group.end), SQLITE_SYNTAX) : [];
    const references = own.findIndex((term) => term.word === "references");
    const name = own[0]!.word === "constraint" ? own[1] : undefined;
    return {
      word,
      name: name && unquote(item.slice(name.start, name.end)),
      text: item.slice(own[0]!.start, own.at(-1)!.end),
      terms: own,
      columns:
        column === undefined || word === "check" ? listed.filter((name) => !ORDER_WORDS.has(name)) : [column],
      target: references < 0 ? undefined : unquote(own[references + 1]!.word),
    };
  });
}

const lower = (names: readonly (string | null)[]): string[] => names.map((name) => name!.toLowerCase());

type Ends = Pick<SchemaForeignKey, "columns" | "target">;

function declares({ columns, target }: Rule, key: Ends): boolean {
  return key.target.name.toLowerCase() === target && sameNames(lower(key.columns), columns);
}

/** Every constraint in a table's text, with the column's or constraint's text that it is in. */
function allRules(definition: string): (Rule & { item: string })[] {
  return splitDefinition(definition, SQLITE_SYNTAX).items.flatMap((item) => {
    const terms = termsOf(item, SQLITE_SYNTAX);
    const { word } = terms[0]!;
    const rules = TABLE_RULES.has(word)
      ? rulesOf(item, terms, undefined)
      : rulesOf(item, terms.slice(1), unquote(word));
    return rules.map((rule) => ({ ...rule, item }));
  });
}

/** What only a table's text says about one of its foreign keys. */
export function foreignKeyDetails(definition: string, key: Ends): Pick<SchemaForeignKey, "name" | "options"> {
  const rule = allRules(definition).find((each) => declares(each, key));
  const words = rule?.terms.map((term) => term.word).join(" ") ?? "";
  return { name: rule?.name, options: /(?<!not )deferrable initially deferred$/.exec(words)?.[0] };
}

export function columnTextIn(definition: string, column: string): string | undefined {
  return splitDefinition(definition, SQLITE_SYNTAX).items.find(
    (item) => unquote(termsOf(item, SQLITE_SYNTAX)[0]!.word).toLowerCase() === column.toLowerCase(),
  );
}

export function checksOf(definition: string, columns: readonly { name: string }[]): SchemaCheck[] {
  return allRules(definition)
    .filter(({ word }) => word === "check")
    .map(({ name, item, terms }) => {
      const expression = insideOf(item, terms.find(({ word }) => word === "()")!, SQLITE_SYNTAX);
      return { name, expression, columns: columnsIn(expression, columns, SQLITE_SYNTAX) };
    });
}

function isDropped(rule: Rule, alteration: Alteration): boolean {
  const { word, columns } = rule;
  const { droppedColumns, droppedIndexes, droppedForeignKeys } = alteration;
  if (word === "primary") return replacesKey(alteration);
  if (droppedColumns.some(({ name }) => columns.includes(name.toLowerCase()))) return true;
  if (word === "check") return alteration.droppedChecks.some(({ name }) => name === rule.name);
  if (word === "unique")
    return droppedIndexes.some((index) => index.isConstraint && sameNames(lower(index.columns), columns));
  return droppedForeignKeys.some((key) => declares(rule, key));
}

function replacesKey({ keyChanged, changedColumns }: Alteration): boolean {
  return keyChanged || changedColumns.some(({ from, to }) => from.autoIncrement !== to.autoIncrement);
}

export function hasOption({ definition }: SchemaTable, word: "strict" | "rowid"): boolean {
  return (
    !!definition && namesIn(splitDefinition(definition, SQLITE_SYNTAX).options, SQLITE_SYNTAX).includes(word)
  );
}

/** AUTOINCREMENT keeps the key of a deleted row from being used again, as on the other databases. */
const NUMBERED_KEY = "primary key autoincrement";

export function columnDefinition(column: SchemaColumn, isStrict: boolean, key?: SchemaForeignKey): string {
  return clauses(
    ddl.name(column.name),
    isStrict ? strictType(column) : column.sqlType,
    !column.nullable && "not null",
    column.autoIncrement && NUMBERED_KEY,
    column.defaultSql !== undefined && `default ${column.defaultSql}`,
    key && ddl.references(key),
  );
}

function keyItems(table: SchemaTable): string[] {
  const isInline = table.columns.some(({ autoIncrement }) => autoIncrement);
  return table.primaryKey.length === 0 || isInline ? [] : [ddl.primaryKey(table)];
}

export function newDefinition(table: SchemaTable): string {
  return ddl.createTable(table, [
    ...table.columns.map((column) => columnDefinition(column, false)),
    ...keyItems(table),
    ...table.foreignKeys.map((key) => ddl.foreignKey(key)),
    ...(table.checks ?? []).map((check) => ddl.check(check)),
  ]);
}

/** A column's text with only the changed parts replaced. Comments before and after it stay. */
function editColumn(item: string, terms: readonly Term[], alteration: Alteration, isStrict: boolean): string {
  const [name, ...rest] = terms as [Term, ...Term[]];
  const own = unquote(name.word);
  const rules = rulesOf(item, rest, own);
  const change: ColumnChange | undefined = alteration.changedColumns.find(
    ({ to }) => to.name.toLowerCase() === own,
  );
  const column = alteration.to.columns.find((each) => each.name.toLowerCase() === own)!;
  const hasNewDefault = change !== undefined && change.from.defaultSql !== column.defaultSql;
  const replaced = [change?.to.nullable && "not", hasNewDefault && "default"];
  const kept = rules.filter((rule) => !isDropped(rule, alteration) && !replaced.includes(rule.word));
  const gainsKey = column.autoIncrement && replacesKey(alteration);
  // A key counts as NOT NULL without saying so, and must say so once it is no longer the key.
  const gainsNotNull =
    !column.nullable && !kept.some(({ word }) => word === "not") && (!!change || alteration.keyChanged);
  if (change === undefined && kept.length === rules.length && !gainsKey && !gainsNotNull) return item;
  const end = terms.at(-1)!.end;
  const typeEnd = rest.findLast((term) => term.end <= (rules[0]?.terms[0]?.start ?? end))?.end;
  const oldType = typeEnd === undefined ? "" : item.slice(rest[0]!.start, typeEnd);
  const isRetyped = change !== undefined && change.from.sqlType !== column.sqlType;
  const edited = clauses(
    item.slice(0, name.end),
    isRetyped ? (isStrict ? strictType(column) : column.sqlType) : oldType,
    gainsNotNull && "not null",
    gainsKey && NUMBERED_KEY,
    ...kept.map(({ text }) => text),
    hasNewDefault && column.defaultSql !== undefined && `default ${column.defaultSql}`,
  );
  return edited + item.slice(end);
}

/** The table's own CREATE TABLE with the changes made in it, so that all that no entity describes stays. */
export function editedDefinition(alteration: Alteration): string {
  const { from, to, addedColumns, addedForeignKeys } = alteration;
  const { items, options } = splitDefinition(from.definition!, SQLITE_SYNTAX);
  const isStrict = hasOption(from, "strict");
  const staying = lower(to.columns.map(({ name }) => name));
  const columns: string[] = [];
  const constraints: string[] = [];
  for (const item of items) {
    const terms = termsOf(item, SQLITE_SYNTAX);
    if (TABLE_RULES.has(terms[0]!.word)) {
      // Table constraints need no commas between them, so one item may hold several.
      const rules = rulesOf(item, terms, undefined);
      const kept = rules.filter((rule) => !isDropped(rule, alteration));
      constraints.push(...(kept.length === rules.length ? [item] : kept.map(({ text }) => text)));
    } else if (staying.includes(unquote(terms[0]!.word)))
      columns.push(editColumn(item, terms, alteration, isStrict));
  }
  const all = [
    ...columns,
    ...addedColumns.map((column) => columnDefinition(column, isStrict)),
    ...constraints,
    ...(replacesKey(alteration) ? keyItems(to) : []),
    ...addedForeignKeys.map((key) => ddl.foreignKey(key)),
    ...alteration.addedChecks.map((check) => ddl.check(check)),
  ];
  const needsRowid = to.columns.some(({ autoIncrement }) => autoIncrement);
  return ddl.createTable(to, all.map(trimItem)) + (needsRowid ? (isStrict ? " strict" : "") : options);
}

/** A comment to the end of the line needs its line end, or it would swallow the comma. */
function trimItem(item: string): string {
  const tail = item.slice(termsOf(item, SQLITE_SYNTAX).at(-1)!.end);
  return item.trim() + (tail.includes("--") ? "\n" : "");
}

/** A definition under another name. Its checks may qualify columns with the table's name, which would no longer be found. */
export function renamedDefinition(definition: string, table: string, name: string): string {
  const body = definition.slice(termsOf(definition, SQLITE_SYNTAX).find(({ word }) => word === "()")!.start);
  const tokens = [...significantTokens(body, SQLITE_SYNTAX)];
  const unqualified = tokens.reduceRight((text, token, at) => {
    const dot = tokens[at + 1];
    const isQualifier = dot?.text === "." && unquote(token.text).toLowerCase() === table.toLowerCase();
    return isQualifier ? text.slice(0, token.start) + text.slice(dot.start + 1) : text;
  }, body);
  return `create table ${ddl.name(name)} ${unqualified}`;
}
