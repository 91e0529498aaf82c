import { modelOf, type RelationModel } from "../../entity/model.ts";
import type { LinkColumn } from "../../query/join-dialect.ts";
import type { Binding, BoundColumn } from "../binding.ts";
import { bindingsOf } from "../bindings.ts";
import { checkWidth, columnsNamed, linkColumns, referencedColumns } from "../relations/link-sql.ts";
import { scopeConditions } from "../scoping.ts";
import type { Context } from "./context.ts";

type Side = readonly [sql: string, LinkColumn][];

function sideOf(qualifier: string, { table }: Binding, columns: readonly BoundColumn[]): Side {
  const described = linkColumns(
    table,
    columns.map(({ catalog }) => catalog),
  );
  return columns.map(({ sql }, at) => [`${qualifier}.${sql}`, described[at]!]);
}

/**
 * `select … from target where …` over the rows that a relation links to the context's row. A link
 * table's columns are renamed, so bare names in a filter or a fragment mean the target's columns.
 */
export function relatedRows(
  outer: Context,
  relation: RelationModel,
  list: (inner: Context) => string,
  conditions: (inner: Context) => string[],
): string {
  const { session, binding, level, written } = outer;
  const { dialect, model, table } = binding;
  const label = `${model.name}.${relation.name}`;
  const bindings = bindingsOf(session.engine);
  const target = bindings.known(modelOf(relation.target()));
  const inner: Context = { ...outer, binding: target, level: level + 1 };
  const [own, alias] = [level === 0 ? table.sql : `rowcast_r${level}`, `rowcast_r${level + 1}`];
  const source = (sql: string): string => (sql === written ? dialect.expressions.whileWritten(sql) : sql);

  function equal(referenced: Side, referring: Side): string[] {
    checkWidth(label, referring, referenced);
    return referenced.map((side, at) => dialect.joins.equality(side, referring[at]!));
  }

  function select(joined: string, linking: string[]): string {
    const head = `select ${list(inner)} from ${source(target.table.sql)} ${alias}${joined}`;
    // The filter comes last, where a nested one adds least to the depth of expression that SQLite limits.
    const all = [...linking, ...scopeConditions(session, target, outer.bind), ...conditions(inner)];
    return `${head} where ${all.join(" and ")}`;
  }
  const foreignKey = (holder: Binding): BoundColumn[] =>
    relation.foreignKey.map((name) => holder.column(name));

  if (relation.kind === "belongsTo") {
    const referenced = sideOf(alias, target, referencedColumns(target, relation, label));
    return select("", equal(referenced, sideOf(own, binding, foreignKey(binding))));
  }
  const key = sideOf(own, binding, referencedColumns(binding, relation, label));
  if (relation.link === undefined) return select("", equal(key, sideOf(alias, target, foreignKey(target))));

  // A join lets the planner start from either end. With a subquery for the pairs, PostgreSQL walks every target.
  const through = bindings.knownLink(relation.link.through);
  const pairs = `rowcast_p${level + 1}`;
  const renamed: string[] = [];
  const side = (names: readonly string[]): Side =>
    columnsNamed(through, names, label).map((column) => {
      const name = `rowcast_link${renamed.length}`;
      renamed.push(`${dialect.quote(column.name)} as ${name}`);
      return [`${pairs}.${name}`, column];
    });
  const [from, to] = [side(relation.link.from), side(relation.link.to)];
  const targetKey = sideOf(alias, target, target.requireKey(`The relation ${label}`));
  return select(`, (select ${renamed.join(", ")} from ${source(through.sql)}) ${pairs}`, [
    ...equal(key, from),
    ...equal(targetKey, to),
  ]);
}
