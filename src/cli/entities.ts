import { existsSync, readdirSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { listNames, matchingNames, suggestion } from "../base/names.ts";
import { isRecord } from "../base/objects.ts";
import { show } from "../base/show.ts";
import type { Class } from "../columns/column-type.ts";
import { contentsOf } from "../entity/contents.ts";
import { declarationsOf, lineageOf } from "../entity/declarations.ts";
import { isClass, modelOf } from "../entity/model.ts";
import { usageError } from "./exit.ts";
import type { Project } from "./project.ts";
import { loadUserModule, shownPath } from "./user-module.ts";

const MODULE = /\.[cm]?[jt]s$/;
const NO_ENTITIES = /\.(d|test|spec)\.[cm]?[jt]s$|(^|[\\/])(node_modules[\\/]|\.)/;

function modulesAt(path: string): string[] {
  if (!existsSync(path) || !statSync(path).isDirectory()) return [path];
  return readdirSync(path, { recursive: true, encoding: "utf8" })
    .filter((name) => MODULE.test(name) && !NO_ENTITIES.test(name))
    .sort()
    .map((name) => join(path, name));
}

/** The classes that a file or a folder exports: by name, as the default, or in an exported array. */
async function classesAt(path: string): Promise<Class[]> {
  const exported: unknown[] = [];
  for (const file of modulesAt(path)) {
    const loaded = await loadUserModule(file);
    exported.push(
      ...Object.values(loaded),
      ...(isRecord(loaded.default) ? Object.values(loaded.default) : []),
    );
  }
  return [...new Set(exported.flat().filter(isClass))];
}

function isDeclared(candidate: Class): boolean {
  return lineageOf(candidate).some((level) => declarationsOf(level).length > 0);
}

/** A class that is only embedded in others, or only their base, has no table unless it names one. */
function withTables(classes: readonly Class[]): Class[] {
  const declared = classes.filter(isDeclared);
  const parts = new Set(
    declared.flatMap((entity) => [
      ...lineageOf(entity).slice(0, -1),
      ...contentsOf(modelOf(entity).properties.map(({ type }) => type)).models.flatMap((model) =>
        model.class === entity ? [] : model.class,
      ),
    ]),
  );
  const namesTable = (entity: Class): boolean =>
    declarationsOf(entity).some(({ options }) => options?.table ?? options?.discriminator);
  return declared.filter((entity) => namesTable(entity) || !parts.has(entity));
}

async function classesOf(sources: readonly (string | Class)[]): Promise<Class[]> {
  const classes: Class[] = [];
  for (const source of sources)
    classes.push(...(typeof source === "string" ? await classesAt(source) : [source]));
  return [...new Set(classes)];
}

/** The project's entities that have tables. A class that the configuration lists is always one. */
export async function tableEntities(project: Project): Promise<Class[]> {
  const sources = await project.entitySources();
  const entities = new Set([...withTables(await classesOf(sources)), ...sources.filter(isClass)]);
  if (entities.size > 0) return [...entities];
  const paths = sources.map((source) => shownPath(String(source))).join(", ");
  throw usageError(
    `No entity is exported by ${paths || "the configuration"}. Export each class that has @entity, @column or defineEntity, or extends entityClass().`,
  );
}

/** The class that --entity means: "Track", "entities.ts#Track", or a file that exports just one. */
export async function namedEntity(project: Project, wanted: string): Promise<Class> {
  const [, path, name] = /^(.+\.[cm]?[jt]s)(?:[#:](.+))?$/.exec(wanted) ?? [undefined, undefined, wanted];
  const classes = await classesOf(path === undefined ? await project.entitySources() : [resolve(path)]);
  const names = classes.map((entity) => entity.name);
  const matching = name === undefined ? [] : matchingNames(name, names);
  const found = classes.length === 1 ? classes : withTables(classes);
  const [entity, ...others] =
    name === undefined ? found : classes.filter((each) => matching.includes(each.name));
  if (entity !== undefined && others.length === 0) return entity;
  const problem =
    name === undefined || entity !== undefined
      ? `${show(wanted)} does not mean exactly one class. Write --entity FILE#Name.`
      : `There is no entity ${show(name)}.${suggestion(name, names)}`;
  throw usageError(`${problem} The exported classes are: ${listNames(names)}.`);
}
