import { listNames, looseName, matchingNames } from "../../base/names.ts";
import { show } from "../../base/show.ts";
import type { Class } from "../../columns/column-type.ts";
import { lineageOf, optionsOf } from "../../entity/declarations.ts";
import {
  type EntityModel,
  embeddedModel,
  isClass,
  modelOf,
  modelOfDeferred,
  type RelationModel,
} from "../../entity/model.ts";
import { storedColumns } from "../../entity/stored-columns.ts";
import { variantModels } from "../../entity/variants.ts";
import { RowcastError } from "../../errors.ts";
import { type Catalog, OUR_OWN_TABLE } from "../catalog.ts";
import { snakeCase } from "../names.ts";
import { type ListedTable, sameTable, type TableName } from "../schema-dialect.ts";
import { checkPatterns, isSelected, schemasOf, selectedTables, type TableSelection } from "../selection.ts";
import { type Claim, checkColumnsDiffer, formerColumnNames } from "./claims.ts";
import { collectDeclarations } from "./declarations.ts";
import { type Comparison, Draft } from "./draft.ts";
import { claimsBeforeRenames, refuseFormerName, renameColumns, renameTable } from "./renames.ts";

/** An entity with its table. */
export interface Mapping {
  readonly model: EntityModel;
  readonly draft: Draft;
  readonly claims: readonly Claim[];
}

const namesItsTable = (entity: Class): boolean =>
  lineageOf(entity).some((level) => optionsOf(level)?.table !== undefined);

const newTableName = (model: EntityModel): string =>
  namesItsTable(model.class!) ? model.table : snakeCase(model.table);

/** Subclasses that share a table are described together, by the base that has their discriminator. */
export function rootOf(model: EntityModel): EntityModel {
  const base = lineageOf(model.class!).find((level) => optionsOf(level)?.discriminator !== undefined);
  return base !== undefined && modelOf(base).table === model.table ? modelOf(base) : model;
}

/** The model that `.references()` or a relation points at. */
export function targetOf(target: () => unknown, label: string): EntityModel {
  const model = modelOfDeferred(target);
  if (model.class !== undefined) return model;
  throw new RowcastError("INVALID_DEFINITION", `${label} must reference an entity class, not a shape.`);
}

export function relationsOf(model: EntityModel): RelationModel[] {
  const all = [model, ...variantModels(model).values()].flatMap(({ relations }) => [...relations.values()]);
  return all.filter(
    (each, at) =>
      all.findIndex(({ name, declaredBy }) => name === each.name && declaredBy === each.declaredBy) === at,
  );
}

/** A module's classes include mere parts of its entities: bases, and what is embedded. Those have no table. */
function withoutParts(entities: readonly Class[]): Class[] {
  const embedded = new Set<unknown>();
  for (const entity of entities)
    for (const { path } of storedColumns(modelOf(entity)))
      for (const { type } of path) embedded.add(embeddedModel(type.spec.element ?? type)?.class);
  return entities.filter((entity) => {
    if (namesItsTable(entity)) return true;
    const isBase = entities.some((other) => other !== entity && lineageOf(other).includes(entity));
    const hasKey = modelOf(entity).properties.some(({ type }) => type.spec.key);
    return !(isBase && optionsOf(entity) === undefined) && !(embedded.has(entity) && !hasKey);
  });
}

/** Pairs entities with the database's tables, as a repository would. */
export class Tables {
  readonly mappings = new Map<EntityModel, Mapping>();
  readonly #catalog: Catalog;
  readonly #comparison: Comparison;
  readonly #selection: TableSelection;

  constructor(catalog: Catalog, comparison: Comparison, selection: TableSelection) {
    this.#selection = selection;
    this.#catalog = catalog;
    this.#comparison = comparison;
  }

  async load(entities: readonly Class[]): Promise<void> {
    for (const table of await this.#catalog.tablesOf([undefined, ...schemasOf(this.#selection)]))
      this.#comparison.drafts.push(new Draft(table, table));
    // Renames come first, since several classes may share a table.
    for (const entity of withoutParts(entities)) await this.#rename(rootOf(modelOf(entity)));
    for (const entity of withoutParts(entities)) await this.#map(rootOf(modelOf(entity)), true);
    // The map grows as it is walked: a class that is referenced and has no table yet needs one too.
    for (const { model, draft, claims } of this.mappings.values()) {
      if (draft.role !== "entity") continue;
      for (const { type, label } of claims)
        if (type.spec.references)
          await this.#map(rootOf(targetOf(type.spec.references.target, label)), false);
      for (const { target, name } of relationsOf(model))
        await this.#map(rootOf(targetOf(target, `${model.name}.${name}`)), false);
    }
  }

  /** Takes out of the comparison the tables that no entity is expected for, and those that they depend on. */
  async leaveOthersAlone(): Promise<void> {
    const { drafts } = this.#comparison;
    checkPatterns(
      drafts.map((draft) => this.#located(draft)),
      this.#selection,
    );
    // An entity that the patterns leave out gets no table.
    for (const draft of drafts.filter(({ from, role }) => from === undefined && role === "unknown"))
      drafts.splice(drafts.indexOf(draft), 1);
    const expected = await selectedTables(this.#catalog, this.#selection);
    const isOutside = ({ from, role }: Draft): boolean =>
      from !== undefined &&
      (role === "unknown"
        ? !expected.some((each) => sameTable(each, from))
        : !isSelected(from, this.#selection));
    const outside = new Set(drafts.filter(isOutside));
    const addUnknown = (names: readonly TableName[]): void => {
      for (const draft of drafts)
        if (draft.role === "unknown" && names.some((name) => sameTable(name, draft.table)))
          outside.add(draft);
    };
    addUnknown(drafts.flatMap(({ from, role }) => (role === "entity" && from?.parents) || []));
    // The set grows as it is walked. A partition has its parent's foreign keys, and goes when its parent does.
    for (const draft of outside) {
      const { form, parents = [], foreignKeys } = draft.table;
      if (form === "table" || parents.length === 0)
        addUnknown([...parents, ...foreignKeys.map(({ target }) => target)]);
      draft.role = "referenced";
      draft.claims.length = 0;
    }
  }

  /** The draft of the table that a name means; a new one, called `newName`, if there is none. */
  async draftFor(wanted: string, newName: string = wanted, mayBeFormer = false): Promise<Draft> {
    const { drafts } = this.#comparison;
    const isBare = drafts.some(({ table }) => table.schema === undefined && table.name === wanted);
    const dot = isBare ? -1 : wanted.indexOf(".");
    const schema = dot > 0 ? wanted.slice(0, dot) : undefined;
    const bare = schema === undefined ? wanted : wanted.slice(dot + 1);
    const listed = schema === undefined ? [] : await this.#catalog.tables(schema);
    const known = drafts
      .map(({ table }) => table)
      .filter((table) => table.schema === schema && !listed.some((each) => sameTable(each, table)));
    const candidates = [...listed, ...known];
    const names = matchingNames(
      bare,
      candidates.map(({ name }) => name),
    );
    if (names.length > 1)
      throw new RowcastError(
        "UNKNOWN_TABLE",
        `The name ${show(wanted)} fits the tables ${listNames(names)}. Give the exact one.`,
      );
    const found = candidates.find(({ name }) => name === names[0]);
    const name: TableName = found ?? { schema, name: schema === undefined ? newName : bare };
    const renamed = drafts.find((draft) => draft.newName !== undefined && sameTable(draft.newName, name));
    const existing = renamed ?? drafts.find(({ table }) => sameTable(table, name));
    if (existing !== undefined && existing !== renamed && !mayBeFormer) refuseFormerName(existing);
    if (existing !== undefined) return existing;
    if (found === undefined) this.#comparison.checkName(name.name, 'Give a shorter one with { table: "…" }.');
    drafts.push(new Draft(found, name));
    return drafts.at(-1)!;
  }

  /** For patterns such as "public.*": a table that is yet to be made goes beside those that a bare name reaches. */
  #located({ from, table }: Draft): ListedTable {
    if (from !== undefined || table.schema !== undefined) return table;
    const neighbour = this.#comparison.drafts.find((each) => each.from && each.from.schema === undefined);
    return { ...table, actualSchema: neighbour?.from?.actualSchema };
  }

  async #rename(model: EntityModel): Promise<void> {
    const { renamedFrom } = model;
    const columns = [model, ...variantModels(model).values()].flatMap(storedColumns);
    if (renamedFrom === undefined && columns.every(({ path }) => formerColumnNames(path).length === 0))
      return;
    const { drafts } = this.#comparison;
    const earlier = new Set(drafts);
    const own = await this.draftFor(model.table, newTableName(model));
    const former = renamedFrom === undefined ? own : await this.draftFor(renamedFrom, renamedFrom, true);
    if (renamedFrom !== undefined) {
      const { schema } = own.table;
      const name =
        own.from === undefined
          ? own.table.name
          : newTableName(model).replace(`${schema ?? own.table.actualSchema}.`, "");
      renameTable(this.#comparison, model, [own, former], { schema, name });
    }
    renameColumns(this.#comparison, own.from === undefined && former.newName ? former : own, model);
    // A name that no table has was only being looked up.
    for (const draft of new Set([own, former]))
      if (draft.from === undefined && !earlier.has(draft)) drafts.splice(drafts.indexOf(draft), 1);
  }

  async #map(model: EntityModel, isGiven: boolean): Promise<void> {
    if (this.mappings.has(model)) return;
    if (OUR_OWN_TABLE.test(model.table)) {
      if (isGiven) return;
      throw new RowcastError(
        "INVALID_DEFINITION",
        `${model.name} is referenced, but tables named rowcast_… are rowcast's own.`,
      );
    }
    if (
      !isClass(model.class) ||
      model.properties.length === 0 ||
      (model.class.name === "" && !namesItsTable(model.class))
    ) {
      const lack =
        model.properties.length === 0
          ? "no columns. Declare them with @column or defineEntity"
          : 'no name. Give it { table: "…" }';
      throw new RowcastError("INVALID_DEFINITION", `${model.name} has ${lack}.`);
    }
    if (!isGiven) await this.#rename(model);
    const draft = await this.draftFor(model.table, newTableName(model));
    const isWanted = isGiven && isSelected(this.#located(draft), this.#selection);
    if (isGiven && !isWanted && draft.from === undefined) return;
    const claims = this.#claims(model, draft);
    this.mappings.set(model, { model, draft, claims });
    if (!isWanted && draft.from !== undefined) {
      if (draft.role === "unknown") draft.role = "referenced";
      return;
    }
    if (draft.from === undefined && draft.role === "unknown")
      this.#comparison.differ(draft, "table", [], `The table ${draft.name}, for ${model.name}, is missing.`);
    if (draft.table.form !== "view") checkColumnsDiffer(model, claims, draft.name);
    draft.role = "entity";
    draft.claims.push(...claims);
    collectDeclarations(this.#comparison, draft, model, claims);
  }

  /** Properties that spell a new column differently, such as `artistId` and `.named("ArtistId")`, get one column. */
  #claims(model: EntityModel, draft: Draft): Claim[] {
    const existing = draft.from?.columns.map(({ name }) => name) ?? [];
    const planned = [...draft.claims];
    return claimsBeforeRenames(model, draft).map((claim) => {
      const isExact = (each: Claim): boolean => each.path.at(-1)!.column === each.column;
      const twin = planned.find(
        (other) => looseName(other.column) === looseName(claim.column) && !(isExact(other) && isExact(claim)),
      );
      const settled =
        twin === undefined || existing.includes(claim.column) ? claim : { ...claim, column: twin.column };
      planned.push(settled);
      return settled;
    });
  }
}
