import { listNames, matchingNames } from "../../base/names.ts";
import { ColumnType } from "../../columns/column-type.ts";
import { NO_MODIFIERS, type OnDelete } from "../../columns/spec.ts";
import { type RelationModel, unknownProperty } from "../../entity/model.ts";
import { RowcastError } from "../../errors.ts";
import { pathText } from "../../repository/binding.ts";
import { sameSet } from "../indexes.ts";
import type { Claim } from "./claims.ts";
import type { Comparison, Draft } from "./draft.ts";
import { type Mapping, relationsOf, rootOf, type Tables, targetOf } from "./tables.ts";

/** A foreign key that the entities describe. */
export interface Link {
  readonly label: string;
  readonly child: Draft;
  readonly columns: readonly string[];
  readonly parent: Draft;
  readonly references: readonly string[];
  /** Undefined where the entities leave it open. */
  readonly onDelete: OnDelete | undefined;
  /** `.references()` "demands" it. `belongsTo` "implies" it, where one is possible. Other relations "allow" it. */
  readonly force: "demands" | "implies" | "allows";
}

export function declaredKey(claims: readonly Claim[]): string[] {
  return [...new Set(claims.filter(({ isKey }) => isKey).map(({ column }) => column))];
}

function keyOf({ claims, draft, model }: Mapping, label: string): readonly string[] {
  const declared = declaredKey(claims);
  const key = declared.length > 0 ? declared : draft.table.primaryKey;
  if (key.length > 0) return key;
  throw new RowcastError(
    "INVALID_DEFINITION",
    `${label} needs a key of ${model.name}, which has none. Mark a column with .key().`,
  );
}

function columnsOf({ claims, model }: Mapping, properties: readonly string[]): string[] {
  return properties.map((property) => {
    const claim = claims.find(({ path }) => pathText(path) === property);
    if (claim === undefined) throw unknownProperty(model, property);
    return claim.column;
  });
}

function checked(link: Link): Link {
  const { label, columns, parent, references } = link;
  if (columns.length === references.length) return link;
  throw new RowcastError(
    "INVALID_DEFINITION",
    `${label} links ${listNames(columns)} to ${listNames(references)} of ${parent.name}. Name one property for each part of the key, in a relation such as belongsTo(() => Parent, ["a", "b"]).`,
  );
}

function byForeignKey(relation: RelationModel, label: string, own: Mapping, other: Mapping): Link {
  const [child, parent] = relation.kind === "belongsTo" ? [own, other] : [other, own];
  return checked({
    label,
    child: child.draft,
    columns: columnsOf(child, relation.foreignKey),
    parent: parent.draft,
    references: relation.references ? columnsOf(parent, relation.references) : keyOf(parent, label),
    onDelete: undefined,
    force: relation.kind === "belongsTo" ? "implies" : "allows",
  });
}

/** A link table that no entity describes gets its columns' types from the two keys. */
function throughTable(child: Draft, names: readonly string[], label: string, parent: Mapping): Link {
  const present = [
    ...new Set([...child.table.columns.map(({ name }) => name), ...child.claims.map(({ column }) => column)]),
  ];
  const columns = names.map((name) => matchingNames(name, present)[0] ?? name);
  const isMade = child.role === "link" && child.from === undefined;
  const link = checked({
    label,
    child,
    columns,
    parent: parent.draft,
    references: keyOf(parent, label),
    onDelete: isMade ? "cascade" : undefined,
    force: isMade ? "demands" : "allows",
  });
  columns.forEach((column, at) => {
    const key = parent.claims.find((claim) => claim.column === link.references[at]);
    if (key === undefined || child.claimsOn(column).length > 0 || child.role === "referenced") return;
    const type = new ColumnType({ ...key.type.spec, ...NO_MODIFIERS });
    child.claims.push({ column, label, path: [], type, nullable: false, isKey: isMade });
  });
  return link;
}

/** Every foreign key that the entities describe. Link tables are added to the comparison on the way. */
export async function linksOf(tables: Tables, comparison: Comparison): Promise<Link[]> {
  const links: Link[] = [];
  const mappingOf = (target: () => unknown, label: string): Mapping =>
    tables.mappings.get(rootOf(targetOf(target, label)))!;
  for (const own of tables.mappings.values()) {
    if (own.draft.role !== "entity") continue;
    for (const { type, label, column } of own.claims) {
      const { references } = type.spec;
      if (references === undefined) continue;
      const parent = mappingOf(references.target, label);
      const ends = {
        child: own.draft,
        columns: [column],
        parent: parent.draft,
        references: keyOf(parent, label),
      };
      links.push(checked({ label, ...ends, onDelete: references.onDelete, force: "demands" }));
    }
    for (const relation of relationsOf(own.model)) {
      const label = `${own.model.name}.${relation.name}`;
      const other = mappingOf(relation.target, label);
      if (relation.link === undefined) {
        // A view has no key to speak of, and takes no foreign key.
        if (own.draft.table.form === "table" && other.draft.table.form === "table")
          links.push(byForeignKey(relation, label, own, other));
        continue;
      }
      const through = await tables.draftFor(relation.link.through);
      if (through.role === "unknown") {
        through.role = "link";
        if (through.from === undefined)
          comparison.differ(through, "table", [], `The table ${through.name}, for ${label}, is missing.`);
      }
      links.push(
        throughTable(through, relation.link.from, label, own),
        throughTable(through, relation.link.to, label, other),
      );
    }
  }
  // Columns that may point at one of several tables cannot have a foreign key to any.
  const isShared = (link: Link): boolean =>
    links.some(
      (other) =>
        other.child === link.child && other.parent !== link.parent && sameSet(other.columns, link.columns),
    );
  return links.map((link) =>
    link.force === "implies" && isShared(link) ? { ...link, force: "allows" } : link,
  );
}
