import type { Codec } from "./codec.ts";
import type { TypeFacts } from "./facts.ts";

type Resolver = (target: unknown, nullable: boolean) => Codec;

export const EMBEDDED_FACTS: TypeFacts = {
  category: "json",
  valueType: "declared",
  mayLookNumeric: false,
  jsonSchema: undefined,
  toBytes: undefined,
};

let resolve: Resolver;

/** Embedded objects need entity models and plans, which build on this folder, so `mapping/` supplies the rules. */
export function resolveEmbeddedWith(resolver: Resolver): void {
  resolve = resolver;
}

/** An object held in one cell. The target is resolved on first use, so it may be the class being defined. */
export function embeddedCodec(target: unknown, nullable = false): Codec {
  let resolved: Codec | undefined;
  const codec = (): Required<Codec> => {
    resolved ??= resolve(target, nullable);
    return resolved as Required<Codec>;
  };
  return {
    name: "embedded",
    facts: EMBEDDED_FACTS,
    expected: "an object",
    read: (cell) => codec().read(cell),
    readNested: (member) => codec().readNested(member),
    accept: (value) => codec().accept(value),
    store: (value) => codec().store(value),
    toNested: (value) => codec().toNested(value),
    holdsSecret: () => codec().holdsSecret(),
    whenNullable: nullable ? undefined : embeddedCodec(target, true),
    equals: (a, b) => codec().equals(a, b),
  };
}
