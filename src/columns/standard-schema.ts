import type { OptionRule } from "../base/options.ts";
import { messageOf, RowcastError } from "../errors.ts";
import { Refusal } from "./codec.ts";

/** A validator of any library that follows the Standard Schema interface, such as zod or valibot. */
export interface StandardSchema<Output = unknown> {
  readonly "~standard": {
    readonly version: 1;
    readonly vendor: string;
    readonly validate: (value: unknown) => SchemaResult<Output> | Promise<SchemaResult<Output>>;
    readonly types?: { readonly output: Output } | undefined;
  };
}

type SchemaResult<Output> =
  | { readonly value: Output; readonly issues?: undefined }
  | {
      readonly issues: readonly {
        readonly message: string;
        readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
      }[];
    };

/** One complaint of a schema, with the keys that lead to the value. */
export interface Complaint {
  readonly message: string;
  readonly keys: readonly PropertyKey[];
}

export function isStandardSchema(value: unknown): value is StandardSchema {
  return typeof (value as Partial<StandardSchema> | null)?.["~standard"]?.validate === "function";
}

export const aSchema: OptionRule = {
  expected: "a Standard Schema, such as a zod schema",
  accepts: isStandardSchema,
};

interface ZodSchema {
  safeParse(
    value: unknown,
  ): { success: true; data: unknown } | { success: false; error: SchemaResult<never> };
}

function asynchronousSchema(): RowcastError {
  return new RowcastError(
    "INVALID_DEFINITION",
    "A schema gave a promise, because one of its checks is asynchronous. Rows are mapped synchronously: run such checks afterwards.",
  );
}

/** zod's standard `validate` answers a check that throws with a promise, as if it were asynchronous. `safeParse` tells them apart. */
function validate(
  schema: StandardSchema,
  value: unknown,
): SchemaResult<unknown> | Promise<SchemaResult<unknown>> {
  const standard = schema["~standard"];
  if (standard.vendor !== "zod" || !("safeParse" in schema)) return standard.validate(value);
  const result = (schema as ZodSchema).safeParse(value);
  return result.success ? { value: result.data } : result.error;
}

/** How zod 3 and 4 say that `safeParse` met a promise. They share no error class. */
const ZOD_MET_PROMISE = /encountered.* during synchronous parse|^Synchronous parse encountered promise/i;

/** Runs a schema. What it throws counts as a complaint. */
export function runSchema(
  schema: StandardSchema,
  value: unknown,
): { value: unknown; complaints?: undefined } | { complaints: Complaint[] } {
  let result: SchemaResult<unknown> | Promise<SchemaResult<unknown>>;
  try {
    result = validate(schema, value);
  } catch (thrown) {
    const message = messageOf(thrown);
    if (ZOD_MET_PROMISE.test(message)) throw asynchronousSchema();
    return { complaints: [{ message, keys: [] }] };
  }
  // Not `instanceof`, which misses a promise of another realm or library.
  if ("then" in result) {
    result.then(undefined, () => {});
    throw asynchronousSchema();
  }
  // The standard lets any falsy `issues` mean success.
  if (!result.issues) return { value: result.value };
  const complaints = result.issues.map(({ message, path }) => ({
    message,
    keys: (path ?? []).map((step) => (typeof step === "object" ? step.key : step)),
  }));
  return { complaints: complaints.length > 0 ? complaints : [{ message: "Invalid", keys: [] }] };
}

/** A complaint as a refusal of the part of `value` that it concerns. */
export function refusalOf({ message, keys }: Complaint, value: unknown, hidden = false): Refusal {
  const expected = "a value that passes its schema";
  if (keys.length === 0) return new Refusal(expected, message);
  return new Refusal(expected, message, {
    path: keys.map((key) => (typeof key === "number" ? `[${key}]` : `.${String(key)}`)).join(""),
    value: keys.reduce((holder, key) => (holder as Record<PropertyKey, unknown> | undefined)?.[key], value),
    hidden,
  });
}

/** The schema's output, or its first complaint. */
export function applySchema(schema: StandardSchema, value: unknown): unknown {
  const result = runSchema(schema, value);
  return result.complaints ? refusalOf(result.complaints[0]!, value) : result.value;
}
