import * as mysql from "drizzle-orm/mysql-core";
import * as pg from "drizzle-orm/pg-core";
import * as sqlite from "drizzle-orm/sqlite-core";
import type { Dialect, Kind, Workload } from "../workloads/workload.ts";

type Builders = Record<Kind, (name: string) => { notNull(): unknown }>;

const isoInstant = sqlite.customType<{ data: Date; driverData: string }>({
  dataType: () => "text",
  fromDriver: (text) => new Date(text),
  toDriver: (date) => date.toISOString(),
});

const BUILDERS: Record<Dialect, Builders> = {
  sqlite: {
    int: sqlite.integer,
    float: sqlite.real,
    text: sqlite.text,
    boolean: (name) => sqlite.integer(name, { mode: "boolean" }),
    instant: isoInstant,
    enum: sqlite.text,
    decimal: sqlite.text,
    price: sqlite.numeric,
  },
  postgres: {
    int: pg.integer,
    float: pg.doublePrecision,
    text: pg.text,
    boolean: pg.boolean,
    instant: (name) => pg.timestamp(name, { withTimezone: true }),
    enum: pg.text,
    decimal: pg.numeric,
    price: pg.numeric,
  },
  mysql: {
    int: mysql.int,
    float: mysql.double,
    text: mysql.text,
    boolean: mysql.boolean,
    instant: (name) => mysql.datetime(name, { fsp: 3 }),
    enum: mysql.text,
    decimal: mysql.decimal,
    price: mysql.decimal,
  },
};

type Table = ReturnType<typeof pg.pgTable<string, Record<string, pg.PgIntegerBuilder>>>;

export function tableOf({ table, fields }: Workload, dialect: Dialect): Table {
  const define = { sqlite: sqlite.sqliteTable, postgres: pg.pgTable, mysql: mysql.mysqlTable }[dialect];
  const columns = fields.map(({ property, column, kind, nullable }) => {
    const builder = BUILDERS[dialect][kind](column);
    return [property, nullable ? builder : builder.notNull()];
  });
  return (define as (name: string, columns: object) => unknown)(table, Object.fromEntries(columns)) as Table;
}
