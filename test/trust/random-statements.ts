import fc from "fast-check";
import type { DialectName } from "../support/databases.ts";

const COMMON_SCHEMA = `create table a (id integer primary key, r double precision, s varchar(20), d decimal(30, 4), x {bytes});
  create table b (id integer primary key, a_id integer, big bigint, at {instant});
  create table c (r bigint);
  create index a_s on a (s desc);
  create view mixed as select id, r as v from a union all select id + 10, big from b;
  create view sorted as select id, s from a order by s desc, id;
  insert into a values (1, 1.5, 'b', 2, null), (2, 2, 'C', 12345678901234567890.1234, 'ab'), (3, null, '007', -1.25, ''),
    (4, -0.1, 'a', null, null), (5, 1e300, 'é😀?:x', 0, 'z');
  insert into b values (1, 2, 9007199254740993, '2024-02-29 23:59:59.123456'), (2, 2, -4294967297, null),
    (3, null, 2147483648, '1999-01-01 00:00:00'), (4, 1, -9223372036854775807, null);
  insert into c values (2), (9007199254740993);`;

export const SCHEMAS = {
  sqlite: `${COMMON_SCHEMA}
    create virtual table notes using fts5(body);
    insert into notes values ('a fox'), ('a dog and a cat'), ('no match');
    create view found as select rowid as id, highlight(notes, 0, '[', ']') as body from notes where notes match 'a';
    create view nested as select id, (select 9007199254740993 union all select r from a) as v from a;
    create table loose (id integer primary key, v, w text collate nocase, g real as (id * 2));
    insert into loose values (1, 2.0, 'b'), (2, '2', 'B'), (3, x'00ff', 'a'), (4, 9007199254740993, null);`,
  postgres: COMMON_SCHEMA,
  mysql: COMMON_SCHEMA,
};

/** A FROM clause, with what may be selected from it. */
type Source = [from: string, ...expressions: string[]];

// biome-ignore format: a table
const OF_A = ["a.id", "a.r", "s", "d", "x", "a.r + a.id", "upper(s)", "coalesce(a.r, 9007199254740993)", "'?:x;--'", "null",
  "case when a.id > 2 then a.r else 9007199254740993 end", "rank() over (order by a.id desc)",
  "(select max(v) from mixed)", "(select big from b where b.id = a.id)", "a.id in (select a_id from b)"];
const OF_BOTH = [...OF_A, "b.id", "big", "at"];

// biome-ignore format: a table
const COMMON_SOURCES: Source[] = [
  ["a", ...OF_A],
  ["a join b on b.a_id = a.id", ...OF_BOTH],
  ["a left join b on b.a_id = a.id", ...OF_BOTH],
  ["a right join b on b.a_id = a.id", ...OF_BOTH],
  ["a, b where a.id >= b.id", ...OF_BOTH],
  ["a where exists (select 1 from b where b.a_id = a.id) or s > 'a'", ...OF_A],
  ["a left join (select a_id, 7 as seven, big from b) l on l.a_id = a.id", ...OF_A, "seven", "big"],
  ["a join (select id, big from b order by big desc) l on l.id <= a.id", ...OF_A, "big"],
  ["b group by a_id", "a_id", "count(*)", "max(big)", "avg(id)", "min(at)"],
  ["mixed", "id", "v"],
  ["sorted", "id", "s"],
  ["(select r from a union all select big from b) u", "r"],
];

// biome-ignore format: a table
const OWN_SOURCES: Record<DialectName, Source[]> = {
  sqlite: [
    ["a", ...OF_A, "(select 9007199254740993 union all select r from a)", "json_array(json(a.id), s)", "s collate nocase",
      "cast(s as real)", "next_number()", '"Next_Number"()', "subtype(json('1'))"],
    ["a where next_number() % 2", "id", "r", "9007199254740993"],
    ["a full join c using (r)", "r", "id"],
    ["a natural full join c", "r", "id"],
    ["a full join b on b.id = a.id + 2", ...OF_BOTH],
    ["notes where notes match 'a'", "body", "rank", "snippet(notes, 0, '[', ']', '…', 2)", "bm25(notes)"],
    ["a, main.[notes]('a')", "a.id", "highlight(notes, 0, '<', '>')"],
    ["found", "id", "body"],
    ["nested", "id", "v"],
    ["b, 'nested'", "big", "v"],
    ["loose", "id", "v", "w", "g", "typeof(v)"],
    ["loose group by w", "w", "v", "group_concat(id)"],
    ["json_each('[1, 2.0, 9007199254740993, [1], \"1\"]')", "value", "atom", "json_array(value)"],
  ],
  postgres: [
    ["a", ...OF_A, "a.r::text", "array[a.id, null]", "to_jsonb(a)", "$q$:x ?$q$", "d::money", "interval '1.5 days'", "'NaN'::float8"],
    ["a full join c using (r)", "r", "id"],
    ["generate_series(9007199254740991, 9007199254740994) n", "n", "n::numeric / 3", "n::float4"],
  ],
  mysql: [
    ["a", ...OF_A, "cast(-a.id as unsigned)", "d / 3", "b'101'", "'it\\'s ?'", "sec_to_time(a.id * 100000)", "s collate utf8mb4_bin"],
    ["a join c using (r)", "r", "id"],
  ],
};

/** Queries whose columns are named c0, c1 and so on, or as the database names them, with repeats. */
export function randomStatements(dialect: DialectName) {
  const sources = fc.constantFrom(...COMMON_SOURCES, ...OWN_SOURCES[dialect]);
  return sources.chain(([from, ...expressions]) =>
    fc
      .record({
        list: fc.array(fc.constantFrom(...expressions), { minLength: 1, maxLength: 4 }),
        isAliased: fc.boolean(),
        distinct: fc.constantFrom("", "", "distinct"),
        form: fc.constantFrom("alone", "alone", "alone", "with", "union"),
        order: fc.constantFrom(dialect === "mysql" ? "order by 1" : "", "order by 1", "order by 1 desc"),
        limit: fc.constantFrom("", "", "limit 3", "limit 1 offset 1"),
        end: fc.constantFrom("", ";", " -- the end"),
      })
      .map(({ list, isAliased, distinct, form, order, limit, end }) => {
        const columns = list.map((expression, at) => (isAliased ? `${expression} as c${at}` : expression));
        const select = `select ${distinct} ${columns.join(", ")} from ${from}`;
        const query = {
          alone: select,
          with: isAliased ? `with w as (${select}) select * from w` : select,
          union: `${select} union all ${select}`,
        }[form];
        // MariaDB orders ties differently from run to run.
        const tieBreakers = dialect === "mysql" ? list.map((_, at) => `, ${at + 1}`).join("") : "";
        return { text: `${query} ${order}${tieBreakers} ${limit}${end}`, isAliased };
      }),
  );
}
