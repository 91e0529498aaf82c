import fc from "fast-check";
import { belongsTo, defineEntity, hasMany, hasOne, manyToMany, op, t } from "rowcast";
import { expect, test } from "vitest";
import { type DialectName, onEachDatabase } from "../support/databases.ts";
import { type JudgedDatabase, outcomeOf, withJudgedDatabase } from "./bare-driver.ts";
import { insertDistinct, KEY_PREREQUISITES, KEYS, type KeyColumn } from "./keys.ts";

/** A parent's key and a child's link that differ in type or collation. */
// biome-ignore format: a table
const MIXED: Record<DialectName, [string, string][]> = {
  sqlite: [["int", "bigint"], ["int", "digits"], ["digits", "int"], ["int", "float"], ["bigint", "float"], ["numeric", "decimal"],
    ["int", "untyped"], ["digits", "untyped"], ["caseBlind", "text"], ["text", "padded"], ["text", "trimmed"], ["timestamp", "datetime"]],
  postgres: [["int", "bigint"], ["int", "decimal"], ["decimal", "int"], ["int", "float"], ["float", "single"], ["caseBlind", "text"],
    ["padded", "text"], ["text", "accentBlind"], ["text", "trimmed"], ["timestamp", "datetime"]],
  mysql: [["int", "bigint"], ["int", "digits"], ["digits", "int"], ["int", "decimal"], ["float", "single"], ["caseBlind", "text"],
    ["latin", "caseBlind"], ["text", "trimmed"], ["timestamp", "datetime"]],
};

function entitiesOf(name: string, key: KeyColumn, link: KeyColumn, isComposite: boolean) {
  const names = (column: string) => (isComposite ? [column, `${column}_part`] : column);
  const properties = isComposite ? ["code", "codePart"] : "code";
  const Parent = defineEntity(class Parent {}, {
    table: `${name}_parent`,
    columns: { id: t.int(), code: key.type.key(), codePart: isComposite ? t.int().key() : t.int() },
    relations: {
      children: hasMany(() => Child, properties),
      child: hasOne(() => Child, properties),
      friends: manyToMany(() => Parent, { through: `${name}_pair`, from: names("one"), to: names("other") }),
    },
  });
  const Child = defineEntity(class Child {}, {
    table: `${name}_child`,
    columns: { id: t.int().key(), code: link.type.nullable(), codePart: t.int() },
    relations: {
      parent: belongsTo(() => Parent, properties),
      referenced: belongsTo(() => ParentById, properties, { references: properties }),
    },
  });
  const ParentById = defineEntity(class ParentById {}, {
    table: `${name}_parent`,
    columns: { id: t.int().key(), code: key.type, codePart: t.int() },
  });
  return { Parent, Child };
}

const idsOf = (linked) => [...new Set([linked ?? []].flat().map(({ id }) => id))].sort((a, b) => a - b);

async function judgeRelations(
  { db, bare }: JudgedDatabase,
  dialect: DialectName,
  kinds: string[],
  seed: number,
) {
  const [key, link] = kinds.map((kind) => KEYS[dialect][kind]);
  const [name, isComposite] = [`t${seed}`, seed % 3 === 0];
  const part = fc.constantFrom(...(isComposite ? [1, 1, 2] : [1]));
  const linkCells = [fc.constantFrom(...link.literals, "null"), part];
  const sample = (cells, numRuns: number) =>
    fc.sample(fc.tuple(...cells), { seed: seed * numRuns, numRuns, unbiased: true });
  const numbered = (rows: unknown[][]) => rows.map((row, id) => [id, ...row]);
  await bare(`create table ${name}_parent (id integer not null, code ${key.sqlType} not null, code_part integer not null,
      primary key (${isComposite ? "code, code_part" : "code"}));
    create table ${name}_child (id integer primary key, code ${link.sqlType}, code_part integer);
    create table ${name}_pair (one ${link.sqlType}, one_part integer, other ${link.sqlType}, other_part integer);
    ${insertDistinct(dialect, `${name}_parent`, numbered(sample([fc.constantFrom(...key.literals), part], 9)))};
    ${insertDistinct(dialect, `${name}_child`, numbered(sample(linkCells, 16)))};
    ${insertDistinct(dialect, `${name}_pair`, sample([...linkCells, ...linkCells], 14))}`);

  // SQLite takes the collation of the left operand, so a join is either of two.
  const joins = [];
  for (const isKeyFirst of dialect === "sqlite" ? [true, false] : [true]) {
    const on = (parent: string, column: string) =>
      `${isKeyFirst ? `${parent}.code = ${column}` : `${column} = ${parent}.code`} and ${parent}.code_part = ${column}_part`;
    const family = `${name}_parent p join ${name}_child c on ${on("p", "c.code")}`;
    const children = await bare(`select p.id as source, c.id from ${family}`);
    const parent = children.map(({ source, id }) => ({ source: id, id: source }));
    const friends = await bare(`select p.id as source, f.id from ${name}_parent p
      join ${name}_pair l on ${on("p", "l.one")} join ${name}_parent f on ${on("f", "l.other")}`);
    joins.push({ children, child: children, parent, referenced: parent, friends });
  }
  const joined = (join, relation: string, id: number) =>
    idsOf(join[relation].filter(({ source }) => source === id));

  const { Parent, Child } = entitiesOf(name, key, link, isComposite);
  const paths = [
    ["children"],
    ["child"],
    ["friends", "children"],
    ["parent", "friends", "friends"],
    ["referenced"],
    ["parent", "children"],
  ];
  for (const [at, path] of paths.entries()) {
    const label = `${kinds.join(" ← ")}${isComposite ? ", composite" : ""}: ${path.join(".")}`;
    const isFromChild = ["parent", "referenced"].includes(path[0]);
    const repository = db.repository(isFromChild ? Child : Parent);
    const select = (seed + at) % 2 === 0 ? { select: ["id"] } : {};
    const options = path.reduceRight(
      (inner, relation) => ({ ...select, include: { [relation]: inner } }),
      select,
    );
    if (kinds.includes("brokenText")) {
      const { error } = await outcomeOf(repository.find(options));
      expect
        .soft([error?.code, error?.message], label)
        .toEqual(["MAPPING_FAILED", expect.stringContaining("not UTF-8")]);
      continue;
    }
    const all = idsOf(await bare(`select id from ${name}_${isFromChild ? "child" : "parent"}`));
    const isToOne = isFromChild || path[0] === "child";
    const ambiguous = isToOne
      ? all.filter((id) => joins.some((join) => joined(join, path[0], id).length > 1))
      : [];
    for (const id of ambiguous
      .filter((id) => joins.every((join) => joined(join, path[0], id).length > 1))
      .slice(0, 1)) {
      const { error } = await outcomeOf(repository.find({ ...options, where: { id } }));
      expect.soft(error?.code, label).toBe("TOO_MANY_ROWS");
    }

    const { value, error } = await outcomeOf(
      repository.find({ ...options, where: { id: op.notIn(ambiguous) } }),
    );
    expect.soft(error?.message, label).toBeUndefined();
    if (error) continue;
    const spell = (id: number, linked: string[]) =>
      linked.length > 0 ? `${id}(${linked.join(" ")})` : `${id}`;
    const found = (items, [relation, ...rest]: string[]) =>
      idsOf(items).map((id) =>
        spell(id, relation ? found([items].flat().find((item) => item.id === id)[relation], rest) : []),
      );
    const wanted = (join, ids: number[], [relation, ...rest]: string[]) =>
      ids.map((id) => spell(id, relation ? wanted(join, joined(join, relation, id), rest) : []));
    const roots = all.filter((id) => !ambiguous.includes(id));
    const answers = joins.map((join) => wanted(join, roots, path).join(" "));
    const answer = found(value, path).join(" ");
    expect.soft(answer, label).toBe(answers.includes(answer) ? answer : answers[0]);
  }
  return joins[0].children.length;
}

onEachDatabase((databases) => {
  const { dialect } = databases;

  test("include links the rows that the database's own join links, whatever the keys' types and collations", () =>
    withJudgedDatabase(databases, async (judged) => {
      for (const statement of KEY_PREREQUISITES[dialect]) await judged.bare(statement);
      const pairs = [...Object.keys(KEYS[dialect]).map((kind) => [kind, kind]), ...MIXED[dialect]];
      let links = 0;
      for (const [at, kinds] of pairs.entries())
        links += await judgeRelations(judged, dialect, kinds, at + 1);
      expect(links).toBeGreaterThan(pairs.length * 5);
    }));
});
