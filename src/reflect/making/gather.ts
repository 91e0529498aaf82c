import type { EntityModel } from "../../entity/model.ts";
import { GeneratedCode, identityOf } from "../../mapping/generated-code.ts";
import { givenValue } from "../../mapping/values.ts";
import { findMember, type Member, membersOf, memoized, modelOfValue } from "../types/members.ts";

type Gather = (source: object) => unknown[];

/** Each pair of classes gets code of its own, so that every read in it meets one kind of object. */
function compileGather(model: EntityModel, prototype: object): Gather {
  const source = modelOfValue(Object.create(prototype));
  const readers = membersOf(model).map(
    ({ key }) => (source && findMember(source, key)) ?? ownReader(model, key),
  );
  const code = new GeneratedCode();
  const reads = readers.map((reader) => code.get("source", reader));
  return (
    code.build<Gather>(`(source) => [${reads}]`, `gather ${identityOf(model)} ${identityOf(prototype)}`) ??
    ((object) => readers.map((reader) => reader.get(object)))
  );
}

/** Reads a model's member from an object of any other class. */
function ownReader(model: EntityModel, key: string): Member {
  const member = findMember(model, key)!;
  return member.isPrivate ? { ...member, get: (object) => givenValue(member, object) } : member;
}

/** Reads what any object holds under the names of a model's members, in their order. */
export const gathererOf: (model: EntityModel) => Gather = memoized((model): Gather => {
  const forPrototype = memoized((prototype: object) => compileGather(model, prototype));
  let lastPrototype: object | undefined;
  let gather: Gather;
  return (source) => {
    const prototype: object = Object.getPrototypeOf(source) ?? Object.prototype;
    if (prototype !== lastPrototype) [gather, lastPrototype] = [forPrototype(prototype), prototype];
    return gather(source);
  };
});
