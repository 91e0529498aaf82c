import type { ReadRows } from "../../../query/dialect.ts";
import type { Dependent, Disturbance } from "../../../schema/schema-dialect.ts";
import { inDependencyOrder } from "../../shared/schema/dependencies.ts";
import { ddl } from "./catalog.ts";
import { CREATE_VIEW } from "./dump-queries.ts";

/**
 * What uses the relation $1, or its column $2, in it or in its partitions and children. A view is given by its
 * name. What goes or changes with a column by itself, such as an index, a constraint or a default, is left out.
 */
const USERS = `with recursive family(id) as (select $1::text::regclass::oid
    union select inhrelid from pg_inherits join family on inhparent = id)
  select distinct r.ev_class::regclass::text, case when r.oid is not null then pg_describe_object('pg_class'::regclass, r.ev_class, 0)
      when g.oid is not null then pg_describe_object('pg_class'::regclass, g.adrelid, g.adnum)
      else pg_describe_object(d.classid, d.objid, d.objsubid) end
  from pg_depend d join family on d.refclassid = 'pg_class'::regclass and d.refobjid = id
  left join pg_attribute a on a.attrelid = id and a.attnum = d.refobjsubid
  left join pg_rewrite r on d.classid = 'pg_rewrite'::regclass and r.oid = d.objid and r.rulename = '_RETURN'
  left join pg_attrdef g on d.classid = 'pg_attrdef'::regclass and g.oid = d.objid
  where d.deptype = 'n' and d.classid not in ('pg_constraint'::regclass, 'pg_class'::regclass) and r.ev_class is distinct from id
    and case when $2::text is not null then a.attname = $2::text
      else not exists (select from pg_depend own where own.classid = d.classid and own.objid = d.objid
        and own.refobjid = id and own.deptype in ('a', 'i')) end
  order by 2`;

const GRANTEE = `case when x.grantee = 0 then 'public' else x.grantee::regrole::text end,
  case when x.is_grantable then ' with grant option' end`;

/** The statement that drops the view $1, then those that make it again with all that belongs to it. */
const REMAKE = `select made.text from pg_class c,
  lateral (select case c.relkind when 'm' then 'materialized view ' else 'view ' end || c.oid::regclass) view(name),
  lateral (select 0, 'drop ' || view.name
    union all select 1, ${CREATE_VIEW}
    union all select 2, pg_get_indexdef(indexrelid) from pg_index where indrelid = c.oid
    union all select 2, pg_get_triggerdef(oid) from pg_trigger where tgrelid = c.oid
    union all select 2, rtrim(pg_get_ruledef(oid), ';') from pg_rewrite where ev_class = c.oid and rulename <> '_RETURN'
    union all select 2, format('alter %s alter column %I set default %s', view.name, attname, pg_get_expr(adbin, adrelid))
      from pg_attrdef join pg_attribute on attrelid = adrelid and attnum = adnum where adrelid = c.oid
    union all select 2, format('comment on %s is %L', coalesce('column ' || c.oid::regclass || '.' || quote_ident(attname), view.name), description)
      from pg_description left join pg_attribute on attrelid = objoid and attnum = objsubid
      where classoid = 'pg_class'::regclass and objoid = c.oid
    union all select 3, format('grant %s on %s to %s%s', x.privilege_type, c.oid::regclass, ${GRANTEE})
      from aclexplode(c.relacl) x where x.grantee <> c.relowner
    union all select 3, format('grant %s (%I) on %s to %s%s', x.privilege_type, attname, c.oid::regclass, ${GRANTEE})
      from pg_attribute, aclexplode(attacl) x where attrelid = c.oid
    union all select 4, format('alter %s owner to %s', view.name, c.relowner::regrole) where pg_get_userbyid(c.relowner) <> current_user
  ) made(place, text) where c.oid = $1::text::regclass order by made.place, made.text`;

type User = [view: string | null, description: string];

/** PostgreSQL follows a rename by itself, and refuses to drop or retype what anything else uses. */
export async function dependents(read: ReadRows, disturbances: readonly Disturbance[]): Promise<Dependent[]> {
  const usersOf = async (relation: string, column?: string): Promise<User[]> =>
    (await read({ text: USERS, values: [relation, column ?? null] })) as User[];
  const blockers: Dependent[] = [];
  const views = new Map<string, Dependent & { readonly reads: string[] }>();

  async function add([view, description]: User, cause: Disturbance, parent?: string): Promise<void> {
    if (view === null || cause.change === "dropped") {
      blockers.push({ description, cause, blocks: true });
      return;
    }
    if (!views.has(view)) {
      const [drop, ...create] = (await read({ text: REMAKE, values: [view] })).map(([text]) => String(text));
      views.set(view, { description, cause, blocks: true, remake: { drop: drop!, create }, reads: [] });
      for (const user of await usersOf(view)) await add(user, cause, view);
    }
    if (parent !== undefined) views.get(view)!.reads.push(parent);
  }

  for (const cause of disturbances.filter(({ change }) => change !== "renamed"))
    for (const user of await usersOf(ddl.table(cause.table), cause.column)) await add(user, cause);
  return [
    ...blockers,
    ...inDependencyOrder([...views.values()], ({ reads }) => reads.map((view) => views.get(view)!)),
  ];
}
