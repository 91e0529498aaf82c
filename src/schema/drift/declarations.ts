// Compares what entities say in SQL, and their `indexes`, with the database.
import { listNames } from "../../base/names.ts";
import { columnsIn } from "../../dialects/shared/schema/text.ts";
import type { IndexOptions } from "../../entity/declarations.ts";
import { type EntityModel, unknownProperty } from "../../entity/model.ts";
import { variantModels } from "../../entity/variants.ts";
import { RowcastError } from "../../errors.ts";
import { pathText } from "../../repository/binding.ts";
import { columnNamed, type SchemaCheck, type SchemaIndex, sameNames } from "../schema-dialect.ts";
import type { Claim } from "./claims.ts";
import type { Comparison, DeclaredIndex, Draft } from "./draft.ts";

function invalid(message: string): RowcastError {
  return new RowcastError("INVALID_DEFINITION", message);
}

/** An embedded object stands for all its columns. */
function columnsOf({ on }: IndexOptions, model: EntityModel, claims: readonly Claim[]): string[] {
  const columns = [on].flat().flatMap((property) => {
    const found = claims.filter(({ path }) => `${pathText(path)}.`.startsWith(`${property}.`));
    if (found.length === 0) throw unknownProperty(model, property);
    return found.map(({ column }) => column);
  });
  return [...new Set(columns)];
}

/** Adds the `indexes` and `checks` of a model and its variants to its table's draft. */
export function collectDeclarations(
  { expressions, dialect }: Comparison,
  draft: Draft,
  root: EntityModel,
  claims: readonly Claim[],
): void {
  const seen = new Set<IndexOptions>();
  for (const model of [root, ...variantModels(root).values()]) {
    if (model.indexes !== undefined) draft.declaredIndexes ??= [];
    for (const index of model.indexes?.filter((each) => !seen.has(each)) ?? []) {
      seen.add(index);
      const label = `${model.name}'s index on ${listNames([index.on].flat())}`;
      if (index.where !== undefined && !dialect.hasPartialIndexes)
        throw new RowcastError(
          "UNSUPPORTED",
          `${label} has a "where", but this database has no partial indexes. Leave it out, or index a generated column that is NULL in the other rows.`,
        );
      draft.declaredIndexes!.push({
        name: index.name,
        columns: columnsOf(index, model, claims),
        unique: index.unique ?? false,
        where: index.where && expressions.declared(index.where, draft, `The "where" of ${label}`),
        owner: model.name,
      });
    }
    if (model.checks !== undefined) draft.declaredChecks ??= new Map();
    for (const [name, sql] of Object.entries(model.checks ?? {})) {
      const expression = expressions.declared(sql, draft, `${model.name}'s check ${name}`);
      const twin = draft.declaredChecks!.get(name);
      if (twin !== undefined && twin.expression !== expression)
        throw invalid(
          `${twin.owner} and ${model.name} share a table, and each has another check called ${name}. Rename one.`,
        );
      if (twin === undefined) draft.declaredChecks!.set(name, { expression, owner: model.name });
    }
  }
}

/** The `.sqlDefault()` of the properties that read a column. */
export function sqlDefaultOf({ expressions }: Comparison, draft: Draft, column: string): string | undefined {
  const claim = draft.claimsOn(column).find(({ type }) => type.spec.sqlDefault !== undefined);
  return claim && expressions.declaredDefault(claim.type.spec.sqlDefault!, draft, claim.label);
}

/** A server keeps an expression with the casts that suited the old type, so it is made anew. */
function isRetyped({ from, table }: Draft, columns: readonly (string | null)[]): boolean {
  return columns.some((name) => columnNamed(from!, name!)?.sqlType !== columnNamed(table, name!)?.sqlType);
}

async function reviewDefaults(comparison: Comparison, draft: Draft): Promise<void> {
  for (const old of draft.from?.columns ?? []) {
    const defaultSql = sqlDefaultOf(comparison, draft, old.name);
    if (defaultSql === undefined || old.computed) continue;
    // The catalog shows "?" for an emoji, so no more than that can be compared.
    const isMasked =
      old.mayBeMisread && defaultSql.replace(/[\u{10000}-\u{10ffff}]/gu, "?") === old.defaultSql;
    const isSame =
      isMasked ||
      (await comparison.expressions.areSame(defaultSql, old.defaultSql ?? "null", draft.from!, old));
    if (isSame && !isRetyped(draft, [old.name])) continue;
    const { label } = draft.claimsOn(old.name).find(({ type }) => type.spec.sqlDefault !== undefined)!;
    const actual = old.defaultSql === undefined ? "no default" : `the default ${old.defaultSql}`;
    if (!isSame)
      comparison.differ(
        draft,
        "column",
        [old.name],
        `The column ${draft.name}.${old.name} has ${actual}, but ${label} declares ${defaultSql}.`,
      );
    draft.changeColumn(old.name, isSame ? { defaultSql } : { defaultSql, autoIncrement: false });
  }
}

const sameName = (a: string | undefined, b: string | undefined): boolean =>
  a !== undefined && a.toLowerCase() === b?.toLowerCase();

async function findAsync<T>(
  items: readonly T[],
  test: (item: T) => Promise<boolean>,
): Promise<T | undefined> {
  for (const item of items) if (await test(item)) return item;
  return undefined;
}

function dropCheck(draft: Draft, check: SchemaCheck): void {
  const { checks, attachments } = draft.table;
  draft.change({
    checks: checks!.filter((each) => each !== check),
    attachments: attachments.filter(({ checkName }) => !sameName(checkName, check.name)),
  });
}

async function reviewChecks(comparison: Comparison, draft: Draft): Promise<void> {
  const { declaredChecks } = draft;
  if (declaredChecks === undefined) return;
  const { expressions } = comparison;
  const present = (draft.table.checks ?? []).filter(({ columns }) =>
    columns.every((name) => columnNamed(draft.table, name)),
  );
  const undeclared = new Set(
    present.filter((check) => ![...declaredChecks.keys()].some((name) => sameName(check.name, name))),
  );
  for (const [name, { expression, owner }] of declaredChecks) {
    const columns = columnsIn(expression, draft.table.columns, expressions.syntax);
    const named =
      present.find((check) => check.name === name) ?? present.find((check) => sameName(check.name, name));
    const candidates = [named ?? [], ...undeclared].flat();
    const same = await findAsync(candidates, (check) =>
      expressions.areSame(expression, check.expression, draft.from!),
    );
    if (same !== undefined) undeclared.delete(same);
    if (same !== undefined && (same !== named || !isRetyped(draft, columns))) continue;
    if (same === undefined)
      comparison.differ(
        draft,
        "table",
        columns,
        named === undefined
          ? `The table ${draft.name} has no check ${name}, which ${owner} declares.`
          : `The check ${name} of ${draft.name} is (${named.expression}), but ${owner} declares (${expression}).`,
      );
    comparison.checkName(name, `Give ${owner}'s check a shorter one.`);
    if (named !== undefined) dropCheck(draft, named);
    draft.change({ checks: [...(draft.table.checks ?? []), { name, expression, columns }] });
  }
  for (const check of undeclared) {
    const message = `The check ${check.name} of ${draft.name} is not declared.`;
    // One without a name cannot be declared, so its absence from `checks` says nothing.
    if (check.name !== undefined && comparison.dropsUndeclared(draft, "table", check.columns, message))
      dropCheck(draft, check);
  }
}

function checkIndexName(comparison: Comparison, draft: Draft, { name, owner }: DeclaredIndex): void {
  if (name === undefined) return;
  comparison.checkName(name, `Give ${owner}'s index a shorter one.`);
  const rivals = comparison.drafts.filter(
    ({ table }) =>
      table === draft.table ||
      (!comparison.dialect.namesIndexesPerTable && table.schema === draft.table.schema),
  );
  const holder = rivals.find(({ table }) => table.indexes.some((index) => index.name === name));
  if (holder !== undefined)
    throw invalid(
      `${owner} declares the index ${name}, but ${holder.name} has another of that name. Rename it.`,
    );
}

async function reviewDeclaredIndex(
  comparison: Comparison,
  draft: Draft,
  wanted: DeclaredIndex,
): Promise<void> {
  const { name, columns, unique, where, owner } = wanted;
  const { expressions } = comparison;
  if (!columns.every((column) => columnNamed(draft.table, column))) return;
  if (name === undefined && where === undefined && sameNames(draft.table.primaryKey, columns)) return;
  const named = draft.table.indexes.find(
    (index) => sameName(index.name, name) && !draft.servingIndexes.has(index),
  );
  const isFree = (index: SchemaIndex): boolean =>
    !draft.declaredIndexes!.some((other) => sameName(other.name, index.name));
  const candidates = named === undefined ? draft.table.indexes.filter(isFree) : [named];
  const same = await findAsync(
    // Where the database has two that are alike, each declaration takes one.
    candidates.toSorted((a, b) => Number(draft.servingIndexes.has(a)) - Number(draft.servingIndexes.has(b))),
    async (index) =>
      index.unique === unique &&
      sameNames(index.columns, columns) &&
      index.partial === (where !== undefined) &&
      (where === undefined || (await expressions.areSame(where, index.where!, draft.from ?? draft.table))),
  );
  const needs = where === undefined ? [] : columnsIn(where, draft.table.columns, expressions.syntax);
  if (same !== undefined && !(draft.from?.indexes.includes(same) && isRetyped(draft, needs))) {
    draft.servingIndexes.add(same);
    return;
  }
  const described = `${unique ? "unique " : ""}index on (${listNames(columns)})${where === undefined ? "" : ` where ${where}`}`;
  if (same === undefined)
    comparison.differ(
      draft,
      "index",
      columns,
      named === undefined
        ? `The table ${draft.name} has no ${described}, which ${owner} declares.`
        : `The index ${named.name} of ${draft.name} is not the ${described} that ${owner} declares.`,
    );
  draft.change({ indexes: draft.table.indexes.filter((index) => index !== (same ?? named)) });
  checkIndexName(comparison, draft, wanted);
  const made: SchemaIndex = {
    name: name ?? same?.name ?? comparison.newName(draft, columns, unique ? "key" : "idx"),
    ...{ columns, unique, where, needs },
    partial: where !== undefined,
    plain: where === undefined,
  };
  draft.servingIndexes.add(made);
  draft.change({ indexes: [...draft.table.indexes, made] });
}

/** Runs once the columns have their types, and before the indexes that modifiers and foreign keys ask for. */
export async function reviewDeclarations(comparison: Comparison, draft: Draft): Promise<void> {
  await reviewDefaults(comparison, draft);
  await reviewChecks(comparison, draft);
  for (const index of draft.declaredIndexes ?? []) await reviewDeclaredIndex(comparison, draft, index);
}
