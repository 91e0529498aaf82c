import { invalidValue } from "../../columns/converter.ts";
import type { EntityModel } from "../../entity/model.ts";
import { interpretObject } from "../../mapping/interpreter.ts";
import { finishing } from "../../mapping/steps.ts";
import { refusalOfFault } from "../../mapping/values.ts";
import type { Fault } from "../../table/issues.ts";
import { type Member, membersOf } from "../types/members.ts";

/** An instance with values that are neither converted nor validated. An undefined one is left alone. */
export function instantiate(model: EntityModel, valueFor: (member: Member) => unknown): object {
  const site = { column: "", owner: model.name, property: "", hidden: false };
  const fields = membersOf(model).map((member) => ({
    property: member,
    site: { ...site, property: member.key, hidden: member.type.spec.hidden },
    source: () => valueFor(member),
    maySkip: true,
  }));
  const step = { model: { ...model, validators: [] }, site, fields };
  const faults: Fault[] = [];
  const object = finishing(interpretObject(step), step)([], faults, 0);
  if (faults.length > 0) throw invalidValue(model.name, refusalOfFault(faults[0]!), undefined, false);
  return object as object;
}
