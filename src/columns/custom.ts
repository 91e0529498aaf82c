import { kindOf } from "../base/show.ts";
import { messageOf } from "../errors.ts";
import { type Cell, type Codec, Refusal, refuse } from "./codec.ts";
import { equalData } from "./equality.ts";

/** Your own conversion between cells and values. Neither function is given NULL. */
export interface CustomConversion<T> {
  read(cell: NonNullable<Cell>): T;
  write(value: T): Cell;
  /** The column's type in generated migrations. */
  readonly sqlType?: string;
}

const EXPECTED = "a value that its converter accepts";

function attempt<T>(name: "read" | "write", convert: () => T): T | Refusal {
  try {
    const result = convert();
    if (result !== undefined && !(result instanceof Promise)) return result;
    return refuse(EXPECTED, `${name}() returned ${kindOf(result)}`);
  } catch (thrown) {
    return refuse(EXPECTED, messageOf(thrown));
  }
}

export function customCodec<T>(conversion: CustomConversion<T>): Codec<T> {
  const store = (value: T): Cell | Refusal => attempt("write", () => conversion.write(value));
  return {
    name: "custom",
    facts: {
      category: "opaque",
      valueType: "declared",
      mayLookNumeric: true,
      jsonSchema: undefined,
      toBytes: undefined,
    },
    expected: "a value",
    read: (cell) => attempt("read", () => conversion.read(cell as NonNullable<Cell>)),
    accept: (value) => value as T,
    store,
    // A value may hide its state in private fields, so what it writes is what is compared.
    equals(a, b) {
      const written = store(a);
      return written instanceof Refusal ? equalData(a, b) : equalData(written, store(b));
    },
  };
}

export const unknownCodec: Codec = {
  name: "unknown",
  facts: {
    category: "opaque",
    valueType: "unknown",
    mayLookNumeric: true,
    jsonSchema: undefined,
    toBytes: undefined,
  },
  expected: "a value",
  read: (cell) => cell,
  equals: equalData,
};
