import type { z } from "zod";
import { Refusal } from "../columns/codec.ts";
import type { ColumnType } from "../columns/column-type.ts";
import { explain } from "../columns/converter.ts";
import { runSchema, type StandardSchema } from "../columns/standard-schema.ts";
import { GIVEN } from "../reflect/making/create.ts";
import type { Member } from "../reflect/types/members.ts";

type Payload = z.core.ParsePayload;

function report(payload: Payload, message: string, path: readonly PropertyKey[]): void {
  payload.issues.push({ code: "custom", message, path: [...path], input: payload.value });
}

export function reportRefusal(payload: Payload, refusal: Refusal, hidden: boolean): void {
  const { path, text } = explain(refusal, payload.value, hidden);
  const keys = [...path.matchAll(/\[(\d+)\]|[^.[]+/g)].map(([name, at]) => (at ? Number(at) : name));
  const isSecret = hidden || refusal.part?.hidden === true;
  report(payload, (isSecret ? undefined : refusal.reason) ?? `Invalid input: ${text}`, keys);
}

/** Reports every complaint of these schemas, in their own words unless those quote a secret. */
function reportComplaints(
  payload: Payload,
  value: unknown,
  validators: readonly StandardSchema[],
  secrets: readonly unknown[],
  isExcused: (key: PropertyKey | undefined) => boolean = () => false,
): void {
  const texts = secrets.filter((secret) => secret !== undefined && secret !== null).map(String);
  for (const validator of validators) {
    for (const { message, keys } of runSchema(validator, value).complaints ?? []) {
      const quotesSecret = texts.some((text) => text !== "" && message.includes(text));
      if (!isExcused(keys[0])) report(payload, quotesSecret ? "Invalid input" : message, keys);
    }
  }
}

/** A check that converts a value as its column does, so zod and the column cannot disagree. */
export function columnCheck(type: ColumnType): (payload: Payload) => void {
  const { validators, hidden, element } = type.spec;
  // A list's items have been through their own checks.
  const accept = element ? undefined : GIVEN.acceptorOf(type.with({ validators: [] }));
  return (payload) => {
    const value = accept ? accept(payload.value) : payload.value;
    if (value instanceof Refusal) return reportRefusal(payload, value, hidden);
    payload.value = value;
    if (value !== null) reportComplaints(payload, value, validators, hidden ? [value] : []);
  };
}

/** Some value of a column's type, for one that has yet to be supplied. */
function standIn({ spec }: ColumnType): unknown {
  const samples = [1, "00000000-0000-4000-8000-000000000000", new Date(), "2000-01-01"];
  return samples.map((sample) => spec.codec.read(sample)).find((value) => !(value instanceof Refusal));
}

/**
 * A check that runs an entity's validators. What an insert leaves out gets a stand-in, about which they
 * may not complain: zod would skip an object's refinements if a member were missing.
 */
export function entityCheck(
  validators: readonly StandardSchema[],
  columns: readonly Member[],
  isInsert: boolean,
  listedOptional: readonly string[] = [],
): (payload: Payload) => void {
  const isSuppliedLater = (key: string, { spec }: ColumnType): boolean =>
    spec.generated || spec.version || (listedOptional.includes(key) && !spec.nullable && !spec.optional);
  const filler = ({ key, type }: Member): unknown =>
    isSuppliedLater(key, type) ? standIn(type) : type.spec.nullable ? null : undefined;
  return (payload) => {
    const given = payload.value as Record<string, unknown>;
    const absent = isInsert ? columns.filter(({ key }) => given[key] === undefined) : [];
    const whole = { ...given, ...Object.fromEntries(absent.map((member) => [member.key, filler(member)])) };
    const secrets = columns.filter(({ type }) => type.spec.hidden).map(({ key }) => given[key]);
    const isStandIn = (name: unknown): boolean =>
      absent.some(({ key, type }) => key === name && isSuppliedLater(key, type));
    reportComplaints(payload, whole, validators, secrets, isStandIn);
  };
}
