import { modelOf, type RelationModel } from "../../entity/model.ts";
import type { LinkColumn } from "../../query/join-dialect.ts";
import type { Binding, BoundColumn } from "../binding.ts";
import { bindingsOf } from "../bindings.ts";
import { checkWidth, columnsNamed, linkColumns, referencedColumns } from "../relations/link-sql.ts";
import { type Context, whereClause } from "./context.ts";

type Side = readonly [sql: string, LinkColumn][];

function sideOf(qualifier: string, { table }: Binding, columns: readonly BoundColumn[]): Side {
  const described = linkColumns(
    table,
    columns.map(({ catalog }) => catalog),
  );
  return columns.map(({ sql }, at) => [`${qualifier}.${sql}`, described[at]!]);
}

/**
 * `select … from target where …` over the rows that a relation links to the context's row. The target's
 * table is the only one in its FROM, so bare names in a filter or a fragment mean the target's columns.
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

  function linking(): string[] {
    const foreignKey = (holder: Binding): BoundColumn[] =>
      relation.foreignKey.map((name) => holder.column(name));
    if (relation.kind === "belongsTo")
      return equal(
        sideOf(alias, target, referencedColumns(target, relation, label)),
        sideOf(own, binding, foreignKey(binding)),
      );
    const key = sideOf(own, binding, referencedColumns(binding, relation, label));
    if (relation.link === undefined) return equal(key, sideOf(alias, target, foreignKey(target)));
    const through = bindings.knownLink(relation.link.through);
    const pairs = `rowcast_p${level + 1}`;
    const side = (names: readonly string[]): Side =>
      columnsNamed(through, names, label).map((column) => [`${pairs}.${dialect.quote(column.name)}`, column]);
    const targetKey = sideOf(alias, target, target.requireKey(`The relation ${label}`));
    const [from, to] = [side(relation.link.from), side(relation.link.to)];
    const paired = `from ${source(through.sql)} ${pairs} where ${equal(key, from).join(" and ")}`;
    const toKey = equal(targetKey, to);
    // IN lets the planner start from the pairs of the one row, where EXISTS may walk every target.
    if (!to.every(([, column], at) => dialect.joins.joinsIdenticalCells(column, targetKey[at]![1])))
      return [`exists (select 1 ${paired} and ${toKey.join(" and ")})`];
    return [
      `(${targetKey.map(([sql]) => sql).join(", ")}) in (select ${to.map(([sql]) => sql).join(", ")} ${paired})`,
    ];
  }

  return `select ${list(inner)} from ${source(target.table.sql)} ${alias}${whereClause(inner, [...linking(), ...conditions(inner)])}`;
}
