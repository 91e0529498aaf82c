import type { Codec } from "./codec.ts";

let resolve: (target: unknown) => Codec;

/** Embedded objects need entity models and plans, which build on this folder, so `mapping/` supplies the rules. */
export function resolveEmbeddedWith(resolver: (target: unknown) => Codec): void {
  resolve = resolver;
}

/** An object held in one cell. The target is resolved on first use, so it may be the class being defined. */
export function embeddedCodec(target: unknown): Codec {
  let resolved: Codec | undefined;
  const codec = (): Required<Codec> => {
    resolved ??= resolve(target);
    return resolved as Required<Codec>;
  };
  return {
    name: "embedded",
    expected: "an object",
    read: (cell) => codec().read(cell),
    readNested: (member) => codec().readNested(member),
    accept: (value) => codec().accept(value),
    store: (value) => codec().store(value),
    toNested: (value) => codec().toNested(value),
    equals: (a, b) => codec().equals(a, b),
  };
}
