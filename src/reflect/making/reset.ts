import { kindOf } from "../../base/show.ts";
import { RowcastError } from "../../errors.ts";
import type { PropertyInfo } from "../types/descriptions.ts";
import { assign, checkObject, membersOf, modelOfValue } from "../types/members.ts";
import { typeOf } from "../types/type-info.ts";
import { blankValue } from "./blank.ts";

/**
 * Gives the chosen properties, by default all, the values that `blank` would, and returns the object.
 * A variant keeps its discriminator, and a relation that is not loaded stays so.
 *
 * @example reset(user, (property) => property.hidden)
 */
export function reset<T extends object>(
  object: T,
  choose: (property: PropertyInfo) => boolean = () => true,
): T {
  checkObject("The first argument of reset()", object);
  const model = modelOfValue(object);
  if (model === undefined || typeof choose !== "function") {
    throw new RowcastError(
      "INVALID_ARGUMENT",
      `reset() needs an instance of a class and a function that chooses properties, got ${kindOf(object)} and ${kindOf(choose)}.`,
    );
  }
  const { properties } = typeOf(object);
  const chosen = membersOf(model).filter((member, at) => {
    const isKept = member.relation ? member.get(object) === undefined : member.isDiscriminator;
    return !isKept && choose(properties[at]!);
  });
  for (const member of chosen) assign(model, member, object, blankValue(member.type, [model]));
  return object;
}
