// zod, compiled, and class-transformer, each over row objects that have the properties' names.
import "reflect-metadata";
import { plainToInstance, Type } from "class-transformer";
import { z } from "zod";
import { STATUSES } from "../mixed-rows.ts";
import { aliasedSelectOf, type Dialect, type Kind, SCALE, type Workload } from "../workloads/workload.ts";
import type { Address, Contender } from "./contender.ts";
import { mysqlPool, postgresPool } from "./pools.ts";
import { classOf } from "./written-out.ts";

export type RecordsMapper = (records: unknown[]) => unknown[];

function schemaOf(kind: Kind, dialect: Dialect): z.ZodType {
  if (kind === "boolean") return dialect === "postgres" ? z.boolean() : z.literal([0, 1]).transform(Boolean);
  if (kind === "instant") return dialect === "sqlite" ? z.coerce.date() : z.date();
  if (kind === "price" && dialect === "sqlite")
    return z.number().transform((price) => price.toFixed(SCALE.price));
  if (kind === "price" || kind === "decimal") return z.string().regex(/^-?\d+\.\d+$/);
  return { int: z.int(), float: z.number(), text: z.string(), enum: z.enum(STATUSES) }[kind];
}

/** Checks every cell, as rowcast does, and gives plain objects. */
export function withZod({ fields }: Workload, dialect: Dialect): RecordsMapper {
  const shape = fields.map(({ property, kind, nullable }) => {
    const schema = schemaOf(kind, dialect);
    return [property, nullable ? schema.nullable() : schema];
  });
  const schema = z.compile(z.array(z.object(Object.fromEntries(shape))), { strict: true });
  return (records) => schema.parse(records);
}

/** Gives instances, and checks nothing. */
export function withClassTransformer(workload: Workload): RecordsMapper {
  const entity = classOf(workload);
  const types: Partial<Record<Kind, () => new (value: never) => unknown>> = {
    boolean: () => Boolean,
    instant: () => Date,
    price: () => String,
  };
  for (const { property, kind } of workload.fields)
    if (types[kind]) Type(types[kind])(entity.prototype, property);
  return (records) => plainToInstance(entity, records);
}

interface RecordSource {
  prepare(workload: Workload): () => Promise<unknown[]>;
  close: Contender["close"];
}

function recordSource(address: Address): RecordSource {
  if (address.dialect === "sqlite") {
    const prepare = (workload: Workload) => {
      const statement = address.handle.prepare(aliasedSelectOf(workload));
      return async () => statement.all();
    };
    return { prepare, close: async () => {} };
  }
  if (address.dialect === "postgres") {
    const pool = postgresPool(address.url);
    const prepare = (workload: Workload) => async () =>
      (await pool.query({ name: workload.table, text: aliasedSelectOf(workload) })).rows;
    return { prepare, close: () => pool.end() };
  }
  const pool = mysqlPool(address.url).promise();
  const prepare = (workload: Workload) => async () =>
    (await pool.execute(aliasedSelectOf(workload)))[0] as unknown[];
  return { prepare, close: () => pool.end() };
}

export function openValidators(address: Address): Contender {
  const { prepare, close } = recordSource(address);
  return {
    ways(workload) {
      const read = prepare(workload);
      const through = (map: RecordsMapper) => ({ all: async () => map(await read()) });
      return {
        zod: through(withZod(workload, address.dialect)),
        "class-transformer": through(withClassTransformer(workload)),
      };
    },
    close,
  };
}
