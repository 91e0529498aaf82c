import { matchingNames } from "../../base/names.ts";
import { isUniqueOn } from "../indexes.ts";
import { freeName, qualifiedName } from "../names.ts";
import {
  columnNamed,
  isRequired,
  parentsFirst,
  type SchemaColumn,
  type SchemaForeignKey,
  type SchemaTable,
  sameNames,
  sameTable,
} from "../schema-dialect.ts";
import { isGenerated, pulledType } from "./column-types.ts";
import { columnComment, declaredDefault } from "./declarations.ts";
import { classNameFor, namesSource, plural, propertyNameFor, stringSource } from "./identifiers.ts";

/** A column or a relation of a generated class. */
export interface Member {
  readonly name: string;
  /** The source of its column type or relation. */
  readonly source: string;
  readonly valueType: string;
  readonly comment?: string;
}

export interface PulledClass {
  readonly name: string;
  readonly table: SchemaTable;
  /** By the column's name. */
  readonly properties: ReadonlyMap<string, string>;
  readonly columns: Member[];
  readonly relations: (Member & { readonly kind: string; readonly target: PulledClass })[];
}

/** A foreign key between two generated classes. */
interface Link {
  readonly key: SchemaForeignKey;
  readonly child: PulledClass;
  readonly parent: PulledClass;
}

/** A class for each table, with parents before their children. */
export function pulledClasses(tables: readonly SchemaTable[]): PulledClass[] {
  const classes: PulledClass[] = [];
  for (const table of parentsFirst(tables)) {
    const name = freeName(classNameFor(table.name), (each) => classes.some((other) => other.name === each));
    classes.push({ name, table, properties: propertiesOf(table), columns: [], relations: [] });
  }
  const linksOf = (child: PulledClass): Link[] =>
    child.table.foreignKeys
      .flatMap((key) => {
        const parent = classes.find(({ table }) => sameTable(table, key.target));
        return parent && key.references.every((name) => parent.properties.has(name))
          ? { key, child, parent }
          : [];
      })
      .sort((a, b) => positionOf(a) - positionOf(b));
  const linksByClass = classes.map(linksOf);
  const allLinks = linksByClass.flat();
  classes.forEach((owner, at) => {
    const referenced = allLinks.flatMap(({ key, parent }) => (parent === owner ? key.references : []));
    const identifying = [
      ...owner.table.primaryKey,
      ...owner.table.foreignKeys.flatMap(({ columns }) => columns),
      ...referenced,
    ];
    for (const column of owner.table.columns)
      owner.columns.push(columnMember(owner, column, linksByClass[at]!, identifying.includes(column.name)));
    for (const link of linksByClass[at]!) addBelongsTo(link);
  });
  for (const links of linksByClass) {
    // What else a link table holds is reached through its own class.
    if (!isLinkTable(links) || otherColumns(links).length > 0)
      for (const link of links) addInverse(link, links);
  }
  for (const links of linksByClass.filter(isLinkTable))
    for (const [at, link] of links.entries()) addManyToMany(link, links[1 - at]!);
  return classes;
}

function positionOf({ child, key }: Link): number {
  return child.table.columns.findIndex(({ name }) => name === key.columns[0]);
}

function propertiesOf({ columns }: SchemaTable): Map<string, string> {
  const taken = new Set<string>();
  return new Map(
    columns.map(({ name }) => {
      // `.named()` refuses an empty name, but a property may have one.
      const property = name === "" ? '""' : freeName(propertyNameFor(name), (each) => taken.has(each));
      taken.add(property);
      return [name, property];
    }),
  );
}

function pointsAtKey({ key, parent: { table } }: Link): boolean {
  const declared = table.columns.map(({ name }) => name).filter((name) => table.primaryKey.includes(name));
  return sameNames(key.references, declared);
}

function columnMember(
  { table, properties }: PulledClass,
  column: SchemaColumn,
  links: readonly Link[],
  identifies: boolean,
): Member {
  const name = properties.get(column.name)!;
  const { source, valueType } = pulledType(column.kind, identifies);
  const isFound = sameNames(matchingNames(name, [...properties.keys()]), [column.name]) || column.name === "";
  const indexes = table.indexes.filter(({ columns, plain }) => plain && sameNames(columns, [column.name]));
  const link = links.find((each) => sameNames(each.key.columns, [column.name]) && pointsAtKey(each));
  const onDelete = link?.key.onDelete ?? "no action";
  const isDeclarable =
    onDelete === "set null" ? column.nullable : onDelete !== "no action" && onDelete !== "set default";
  const action = isDeclarable ? `, { onDelete: "${onDelete}" }` : "";
  const sqlDefault = declaredDefault(column, table);
  const modifiers = [
    column.nullable && ".nullable()",
    table.primaryKey.includes(column.name) && ".key()",
    isGenerated(column) && ".generated()",
    sqlDefault !== undefined && `.sqlDefault(${stringSource(sqlDefault)})`,
    indexes.some(({ unique }) => unique) && ".unique()",
    indexes.some(({ unique }) => !unique) && ".index()",
    link && `.references(() => ${link.parent.name}${action})`,
    !isFound && `.named(${stringSource(column.name)})`,
  ];
  return {
    name,
    source: source + modifiers.filter(Boolean).join(""),
    valueType: column.nullable && valueType !== "unknown" ? `${valueType} | null` : valueType,
    comment: columnComment(column),
  };
}

/** The arguments that name a foreign key's properties. */
function keyArguments(link: Link): string {
  const { key, child, parent } = link;
  const own = namesSource(key.columns.map((name) => child.properties.get(name)!));
  if (pointsAtKey(link)) return own;
  return `${own}, { references: ${namesSource(key.references.map((name) => parent.properties.get(name)!))} }`;
}

/** Adds a relation under the first of these names that is free. */
function addRelation(
  owner: PulledClass,
  names: readonly string[],
  kind: string,
  target: PulledClass,
  rest: string,
  valueType: string,
): void {
  const isTaken = (name: string): boolean =>
    [...owner.columns, ...owner.relations].some((each) => each.name === name);
  const candidates = names.map(propertyNameFor);
  const name = candidates.find((each) => !isTaken(each)) ?? freeName(candidates.at(-1)!, isTaken);
  owner.relations.push({ name, kind, target, source: `${kind}(() => ${target.name}, ${rest})`, valueType });
}

/** What a foreign key calls its parent: "supportRep" for SupportRepId. */
function roleOf({ key, child, parent }: Link): string {
  const property = child.properties.get(key.columns[0]!)!;
  return key.columns.length > 1 || property === "id" ? parent.name : property.replace(/(?<=.)Id$/, "");
}

function addBelongsTo(link: Link): void {
  const { key, child, parent } = link;
  const mayBeNull = key.columns.some((name) => columnNamed(child.table, name)!.nullable);
  const names = [roleOf(link), `${roleOf(link)} ${parent.name}`];
  addRelation(
    child,
    names,
    "belongsTo",
    parent,
    keyArguments(link),
    parent.name + (mayBeNull ? " | null" : ""),
  );
}

function addInverse(link: Link, siblings: readonly Link[]): void {
  const { key, child, parent } = link;
  const isOne = isUniqueOn(child.table, key.columns);
  const name = isOne ? child.name : plural(child.name);
  const byRole = `${name} by ${roleOf(link)}`;
  const isOnly = siblings.filter((other) => other.parent === parent).length === 1;
  const [kind, valueType] = isOne ? ["hasOne", `${child.name} | null`] : ["hasMany", `${child.name}[]`];
  addRelation(parent, isOnly ? [name, byRole] : [byRole], kind, child, keyArguments(link), valueType);
}

function otherColumns(links: readonly Link[]): SchemaColumn[] {
  return links[0]!.child.table.columns.filter(
    ({ name }) => !links.some(({ key }) => key.columns.includes(name)),
  );
}

/** A table that pairs the keys of two others, and whose rows need no other value. */
function isLinkTable(links: readonly Link[]): boolean {
  if (links.length !== 2 || !links.every(pointsAtKey)) return false;
  const { table } = links[0]!.child;
  const linked = links.flatMap(({ key }) => key.columns);
  if (new Set(linked).size < linked.length || links.some(({ key }) => isUniqueOn(table, key.columns)))
    return false;
  // Unless each pair is there only once, a column that is merely nullable is a sign of a table in its own right.
  const isUnique = isUniqueOn(table, linked);
  return otherColumns(links).every(
    (column) => !isRequired({ ...column, nullable: column.nullable && isUnique }),
  );
}

function addManyToMany(from: Link, to: Link): void {
  const through = stringSource(qualifiedName(from.child.table));
  const link = `{ through: ${through}, from: ${namesSource(from.key.columns)}, to: ${namesSource(to.key.columns)} }`;
  const name = plural(from.parent === to.parent ? roleOf(to) : to.parent.name);
  addRelation(
    from.parent,
    [name, `${name} by ${from.child.name}`],
    "manyToMany",
    to.parent,
    link,
    `${to.parent.name}[]`,
  );
}
