// Each query gives the statements for one kind of object, as rows of: the object's key, its table or "", a statement.

/** An object outside the system's schemas and every extension. */
const isUsers = (catalog: string, alias: string, schema: string): string =>
  `${schema}::regnamespace::text !~ '^(pg_|information_schema$)' and not exists (select from pg_depend
    where classid = '${catalog}'::regclass and objid = ${alias}.oid and deptype = 'e')`;
const RELATION = isUsers("pg_class", "c", "c.relnamespace");
const TYPE = isUsers("pg_type", "t", "t.typnamespace");
const FUNCTION = isUsers("pg_proc", "p", "p.pronamespace");

const COLLATE = `case when a.attcollation <> (select typcollation from pg_type where oid = a.atttypid)
  then ' collate ' || a.attcollation::regcollation end`;
const SEQUENCE_OPTIONS = `format('increment %s minvalue %s maxvalue %s start %s cache %s%s',
  s.seqincrement, s.seqmin, s.seqmax, s.seqstart, s.seqcache, case when s.seqcycle then ' cycle' end)`;
const OPTIONS = `' with (' || array_to_string(c.reloptions, ', ') || ')'`;

/** An inherited column comes with the parent. */
const COLUMNS = `(select string_agg(concat(E'\\n  ', quote_ident(a.attname), ' ', format_type(a.atttypid, a.atttypmod), ${COLLATE},
    case when a.attnotnull then ' not null' end,
    case when a.attidentity <> '' then format(' generated %s as identity (%s)',
        case a.attidentity when 'a' then 'always' else 'by default' end,
        (select ${SEQUENCE_OPTIONS} from pg_sequence s where s.seqrelid = pg_get_serial_sequence(c.oid::regclass::text, a.attname)::regclass))
      when a.attgenerated <> '' then format(' generated always as (%s)%s', pg_get_expr(d.adbin, c.oid), case a.attgenerated when 's' then ' stored' end)
      else ' default ' || pg_get_expr(d.adbin, c.oid) end), ',' order by a.attnum)
  from pg_attribute a left join pg_attrdef d on d.adrelid = a.attrelid and d.adnum = a.attnum
  where a.attrelid = c.oid and a.attnum > 0 and not a.attisdropped and a.attislocal)`;
const PARENTS = `(select string_agg(inhparent::regclass::text, ', ' order by inhseqno) from pg_inherits where inhrelid = c.oid)`;

/** The statement that creates the view `c`. */
export const CREATE_VIEW = `concat('create ', case c.relkind when 'm' then 'materialized ' end, 'view ', c.oid::regclass, ${OPTIONS},
  E' as\\n', rtrim(pg_get_viewdef(c.oid), ';'), case when not c.relispopulated then ' with no data' end)`;

export const HAS_TABLES = `select c.relname from pg_class c where c.relkind in ('r', 'p') and ${RELATION}`;

/** What everything else may rest on. */
export const FOUNDATIONS = [
  `select '', '', format('create schema if not exists %I', n.nspname) from pg_namespace n
    where n.nspname <> 'public' and ${isUsers("pg_namespace", "n", "n.oid")} order by n.nspname`,
  `select '', '', format('create extension if not exists %I with schema %s', extname, extnamespace::regnamespace)
    from pg_extension where extname <> 'plpgsql' order by oid`,
  // The column that holds an ICU locale has had three names.
  `select '', '', format('create collation %s (provider = %s, %s, deterministic = %s)', l.oid::regcollation,
      case l.collprovider when 'i' then 'icu' when 'b' then 'builtin' else 'libc' end,
      case when l.collprovider = 'c' then format('lc_collate = %L, lc_ctype = %L', l.collcollate, l.collctype)
        else format('locale = %L', coalesce(to_jsonb(l) ->> 'colllocale', to_jsonb(l) ->> 'colliculocale', l.collcollate)) end,
      l.collisdeterministic::text)
    from pg_collation l where ${isUsers("pg_collation", "l", "l.collnamespace")} order by l.oid`,
  `select '', coalesce((select o.relname from pg_depend d join pg_class o on o.oid = d.refobjid
        where d.classid = 'pg_class'::regclass and d.objid = c.oid and d.deptype = 'a'), ''),
      format('create sequence %s as %s %s', c.oid::regclass, s.seqtypid::regtype, ${SEQUENCE_OPTIONS})
    from pg_sequence s join pg_class c on c.oid = s.seqrelid where ${RELATION}
      and not exists (select from pg_depend where classid = 'pg_class'::regclass and objid = c.oid and deptype = 'i') order by c.oid`,
];

/** What may need each other in any order, which `DEPENDENCIES` tells. */
export const DEFINITIONS = [
  `select 'pg_type' || t.oid, '', case t.typtype
      when 'e' then format('create type %s as enum (%s)', t.oid::regtype,
        (select string_agg(quote_literal(enumlabel), ', ' order by enumsortorder) from pg_enum where enumtypid = t.oid))
      when 'r' then format('create type %s as range (subtype = %s)', t.oid::regtype,
        (select rngsubtype::regtype from pg_range where rngtypid = t.oid))
      else concat('create domain ', t.oid::regtype, ' as ', format_type(t.typbasetype, t.typtypmod),
        case when t.typcollation <> (select typcollation from pg_type where oid = t.typbasetype) then ' collate ' || t.typcollation::regcollation end,
        ' default ' || pg_get_expr(t.typdefaultbin, 0), case when t.typnotnull then ' not null' end) end
    from pg_type t where t.typtype in ('e', 'r', 'd') and ${TYPE} order by t.oid`,
  `select 'pg_proc' || p.oid, '', rtrim(pg_get_functiondef(p.oid), E'\\n') from pg_proc p
    where p.prokind <> 'a' and ${FUNCTION}
      and not exists (select from pg_depend where classid = 'pg_proc'::regclass and objid = p.oid and deptype = 'i') order by p.oid`,
  `select 'pg_proc' || p.oid, '', concat('create aggregate ', p.oid::regproc, ' (', coalesce(nullif(pg_get_function_arguments(p.oid), ''), '*'),
      ') (sfunc = ', g.aggtransfn, ', stype = ', g.aggtranstype::regtype, ', finalfunc = ' || nullif(g.aggfinalfn::text, '-'),
      case when g.aggfinalextra then ', finalfunc_extra' end, ', initcond = ' || quote_literal(g.agginitval), ')')
    from pg_proc p join pg_aggregate g on g.aggfnoid = p.oid where ${FUNCTION} order by p.oid`,
  `select 'pg_class' || c.oid, c.relname, case when c.relkind in ('v', 'm') then ${CREATE_VIEW}
      when c.relkind = 'c' then format(E'create type %s as (%s\\n)', c.oid::regclass, ${COLUMNS})
      else concat('create ', case c.relpersistence when 'u' then 'unlogged ' end, 'table ', c.oid::regclass,
        case when c.relispartition then format(' partition of %s %s', ${PARENTS}, pg_get_expr(c.relpartbound, c.oid))
          else concat(' (', ${COLUMNS}, E'\\n)', ' inherits (' || ${PARENTS} || ')') end,
        ' partition by ' || pg_get_partkeydef(c.oid), ${OPTIONS}) end
    from pg_class c where c.relkind in ('r', 'p', 'v', 'm', 'c') and ${RELATION}
      and not exists (select from pg_depend where classid = 'pg_type'::regclass and objid = c.reltype and deptype = 'e') order by c.oid`,
  // A view that groups by a table's key needs that key.
  `select 'pg_constraint' || k.oid, c.relname, format('alter table %s add constraint %I %s', c.oid::regclass, k.conname, pg_get_constraintdef(k.oid))
    from pg_constraint k join pg_class c on c.oid = k.conrelid
    where k.contype in ('p', 'u', 'x', 'c') and k.conislocal and k.conparentid = 0 and ${RELATION} order by k.oid`,
];

/** The key of the object that a row of pg_depend stands for: a default, a view's rule or a row type is its table's. */
const keyOf = (catalog: string, id: string): string => `case ${catalog}::regclass::text
  when 'pg_attrdef' then (select 'pg_class' || adrelid from pg_attrdef where oid = ${id})
  when 'pg_rewrite' then (select 'pg_class' || ev_class from pg_rewrite where oid = ${id} and rulename = '_RETURN')
  when 'pg_type' then (select case when e.typrelid <> 0 then 'pg_class' || e.typrelid else 'pg_type' || e.oid end
    from pg_type t join pg_type e on e.oid = case when t.typcategory = 'A' and t.typelem <> 0 then t.typelem else t.oid end where t.oid = ${id})
  else ${catalog}::regclass::text || ${id} end`;

/** Objects below this number come with the server. */
const FIRST_USER_OID = 16384;

export const DEPENDENCIES = `select distinct ${keyOf("d.classid", "d.objid")}, ${keyOf("d.refclassid", "d.refobjid")}
  from pg_depend d where d.deptype in ('n', 'a') and d.refobjid >= ${FIRST_USER_OID}`;

/** What is added once all tables and functions are there. A partition gets its parent's share by itself. */
export const ADDITIONS = [
  `select '', c.relname, format('alter sequence %s owned by %s.%I', d.objid::regclass, c.oid::regclass, a.attname)
    from pg_depend d join pg_sequence s on s.seqrelid = d.objid join pg_class c on c.oid = d.refobjid
    join pg_attribute a on a.attrelid = c.oid and a.attnum = d.refobjsubid
    where d.classid = 'pg_class'::regclass and d.deptype = 'a' and ${RELATION} order by d.objid`,
  `select '', '', format('alter domain %s add constraint %I %s', t.oid::regtype, k.conname, pg_get_constraintdef(k.oid))
    from pg_constraint k join pg_type t on t.oid = k.contypid where k.contype = 'c' and ${TYPE} order by k.oid`,
  // What a child or a view says of a column that it does not define itself.
  `select '', c.relname, format('alter table only %s alter column %I %s', c.oid::regclass, a.attname, change.text)
    from pg_class c join pg_attribute a on a.attrelid = c.oid and a.attnum > 0 and (not a.attislocal or c.relkind = 'v')
    left join pg_attrdef d on d.adrelid = c.oid and d.adnum = a.attnum and a.attgenerated = ''
    left join lateral (select pa.attnotnull, pg_get_expr(pd.adbin, pd.adrelid) as expression from pg_inherits i
      join pg_attribute pa on pa.attrelid = i.inhparent and pa.attname = a.attname
      left join pg_attrdef pd on pd.adrelid = pa.attrelid and pd.adnum = pa.attnum where i.inhrelid = c.oid limit 1) parent on true,
    lateral (select 'set not null' where a.attnotnull and not parent.attnotnull
      union all select 'set default ' || pg_get_expr(d.adbin, c.oid)
        where d.adbin is not null and pg_get_expr(d.adbin, c.oid) is distinct from parent.expression) change(text)
    where c.relkind in ('r', 'p', 'v') and ${RELATION} order by c.oid, a.attnum`,
  `select '', c.relname, replace(pg_get_indexdef(i.indexrelid), ' ON ONLY ', ' ON ')
    from pg_index i join pg_class c on c.oid = i.indrelid where i.indisvalid and ${RELATION}
      and not exists (select from pg_constraint where conindid = i.indexrelid and contype in ('p', 'u', 'x'))
      and not exists (select from pg_inherits where inhrelid = i.indexrelid) order by i.indexrelid`,
  `select '', c.relname, format('alter table %s add constraint %I %s', c.oid::regclass, k.conname, pg_get_constraintdef(k.oid))
    from pg_constraint k join pg_class c on c.oid = k.conrelid where k.contype = 'f' and k.conparentid = 0 and ${RELATION} order by k.oid`,
  `select '', c.relname, statement from pg_trigger g join pg_class c on c.oid = g.tgrelid,
      lateral (select pg_get_triggerdef(g.oid) union all
        select format('alter table %s disable trigger %I', c.oid::regclass, g.tgname) where g.tgenabled = 'D') made(statement)
    where not g.tgisinternal and g.tgparentid = 0 and ${RELATION} order by g.oid, statement like 'alter%'`,
  `select '', c.relname, rtrim(pg_get_ruledef(r.oid), ';') from pg_rewrite r join pg_class c on c.oid = r.ev_class
    where r.rulename <> '_RETURN' and ${RELATION} order by r.oid`,
  `select '', c.relname, format('alter table %s enable row level security%s', c.oid::regclass,
      case when c.relforcerowsecurity then ', force row level security' end)
    from pg_class c where c.relrowsecurity and ${RELATION} order by c.oid`,
  `select '', tablename, concat(format('create policy %I on %I.%I as %s for %s to %s', policyname, schemaname, tablename, permissive, cmd,
      (select string_agg(quote_ident(role), ', ') from unnest(roles) role)), ' using (' || qual || ')', ' with check (' || with_check || ')')
    from pg_policies join pg_class c on c.oid = format('%I.%I', schemaname, tablename)::regclass where ${RELATION} order by c.oid, policyname`,
];

/** The user's objects of other kinds, as the server describes them. */
export const OMITTED = `select pg_describe_object(d.classid, d.objid, 0) from pg_depend d
  where d.refclassid = 'pg_namespace'::regclass and d.objid >= ${FIRST_USER_OID}
    and (d.classid::regclass::text not in ('pg_class', 'pg_type', 'pg_proc', 'pg_collation', 'pg_extension', 'pg_default_acl')
      or d.classid = 'pg_class'::regclass and d.objid in (select ftrelid from pg_foreign_table))
    and not exists (select from pg_depend where classid = d.classid and objid = d.objid and deptype in ('e', 'i')) order by 1`;
