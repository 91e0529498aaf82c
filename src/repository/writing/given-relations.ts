import { isRecord, memberOf } from "../../base/objects.ts";
import { equalData } from "../../columns/equality.ts";
import { type EntityModel, modelOf, type RelationModel } from "../../entity/model.ts";
import { RowcastError } from "../../errors.ts";
import type { Binding } from "../binding.ts";

const warned = new WeakSet<RelationModel>();

function valuesAt(object: unknown, properties: readonly string[]): unknown[] {
  return properties.map((property) =>
    property
      .split(".")
      .reduce((holder, name) => (isRecord(holder) ? memberOf(holder, name) : undefined), object),
  );
}

/** The key as far as the class tells it, since the target's table may not have been read. */
function declaredKey({ properties }: EntityModel): string[] {
  const names = properties.filter(({ type }) => type.spec.key).map(({ name }) => name);
  return names.length > 0 ? names : ["id"];
}

/** The two sides of a link may be declared as different types. A side that is not given disagrees with nothing. */
function disagree(one: readonly unknown[], other: readonly unknown[]): boolean {
  const spelled = (value: unknown): unknown =>
    typeof value === "object" ? value : String(value).toLowerCase();
  return one.some(
    (value, at) =>
      value !== undefined && other[at] !== undefined && !equalData(spelled(value), spelled(other[at])),
  );
}

/** Whether a relation holds something that is not so in the database after the write. */
function losesValue(
  binding: Binding,
  relation: RelationModel,
  values: object,
  related: unknown,
  isNew: boolean,
): boolean {
  const { kind, foreignKey, references } = relation;
  const targetKey = declaredKey(modelOf(relation.target()));
  if (kind === "belongsTo") {
    const link = valuesAt(values, foreignKey);
    return related === null
      ? link.some((part) => part !== null && part !== undefined)
      : disagree(link, valuesAt(related, references ?? targetKey));
  }
  const own = valuesAt(values, references ?? binding.key.map(({ property }) => property));
  // A patch that was made from a loaded entity holds its key.
  const wasLoaded = !isNew && !own.includes(undefined);
  const items = [related ?? []].flat();
  if (!wasLoaded) return !isNew || items.length > 0;
  return items.some((item) => {
    const isStored = !valuesAt(item, targetKey).includes(undefined);
    const isPartial = !(item instanceof relation.target()) && !isStored;
    return (!isStored && !isPartial) || (kind !== "manyToMany" && disagree(own, valuesAt(item, foreignKey)));
  });
}

/** Relations are never written. Refuses one that stands in for its link, and warns once of any other whose value is lost. */
export function checkRelationsIn(binding: Binding, values: object, purpose: "insert" | "patch"): void {
  const { relations, name } = binding.model;
  if (relations.size === 0) return;
  for (const relation of relations.values()) {
    const related = memberOf(values, relation.name);
    if (related === undefined || (related === null && purpose === "insert")) continue;
    const label = `${name}.${relation.name}`;
    const link = relation.foreignKey.join(" and ");
    if (relation.kind === "belongsTo" && valuesAt(values, relation.foreignKey).includes(undefined))
      throw new RowcastError(
        "INVALID_VALUE",
        `${label} is a relation, and relations are not written. Give ${link}.`,
      );
    if (warned.has(relation) || !losesValue(binding, relation, values, related, purpose === "insert"))
      continue;
    warned.add(relation);
    const cure =
      relation.kind === "belongsTo"
        ? `It differs from ${link}, which is what counts.`
        : "Write its rows through their own repository.";
    process.emitWarning(`rowcast did not write ${label}, since relations are never written. ${cure}`, {
      code: "ROWCAST_RELATION_NOT_WRITTEN",
    });
  }
}
