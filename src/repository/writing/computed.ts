import { Refusal } from "../../columns/codec.ts";
import { invalidValue } from "../../columns/converter.ts";
import { digitsOf, formatDigits } from "../../columns/digits.ts";
import { isNumber } from "../../columns/facts.ts";
import { RowcastError } from "../../errors.ts";
import { Fragment } from "../../sql/fragment.ts";
import type { Binding, BoundColumn } from "../binding.ts";
import type { Context } from "../filtering/context.ts";
import { Increment } from "../operators.ts";

/** Writes the expression for a new value that the database works out. */
export type Computation = (context: Context) => string;

export function isComputed(value: unknown): value is Increment | Fragment {
  return typeof value === "object" && (value instanceof Increment || value instanceof Fragment);
}

/** The amount as digits that the type and the column both keep. It is no value, so validators do not judge it. */
function digitsFor(binding: Binding, column: BoundColumn, amount: unknown): string {
  const { type, catalog, label, hidden } = column;
  const bare = type.with({ validators: [], nullable: false });
  const cell = bare.converter.write(amount);
  const size = cell instanceof Refusal ? undefined : digitsOf(cell);
  const kept =
    size &&
    binding.dialect
      .access(bare, catalog)
      .encode(bare.converter.write(formatDigits({ ...size, negative: false })) as string);
  const refusal = [cell, kept].find((each) => each instanceof Refusal);
  if (refusal !== undefined)
    throw invalidValue(`op.increment() on ${label}`, refusal as Refusal, amount, hidden);
  return formatDigits(size!);
}

export function computationFor(
  binding: Binding,
  column: BoundColumn,
  value: Increment | Fragment,
): Computation {
  const { type, catalog, label } = column;
  const invalid = (problem: string): RowcastError =>
    new RowcastError("INVALID_VALUE", `${label} ${problem}.`);
  if (binding.key.includes(column) || column === binding.tenant || column === binding.discriminator)
    throw invalid("tells which row this is, so the database cannot be left to work it out. Give a value");
  // The line break ends a trailing comment.
  if (value instanceof Fragment)
    return ({ session, bind }) => `(${session.engine.renderer.inline(value, bind)}\n)`;
  if (!isNumber(type.spec.codec.facts))
    throw invalid(`is t.${type.spec.codec.name}(), and op.increment() needs a number`);
  const digits = digitsFor(binding, column, value.amount);
  return ({ bind }) => {
    const sum = binding.dialect.expressions.sum(type, catalog, digits, bind);
    if (sum === undefined)
      throw invalid(`is kept in a ${catalog.sqlType} column, in which op.increment() cannot add exactly`);
    return sum;
  };
}
