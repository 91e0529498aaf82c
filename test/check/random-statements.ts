/** Writes random statements over the tables of {@link SCHEMA}. `pick(n)` gives a whole number below n. */

/** Every table has rows without a partner in the others, zeros, and NULL wherever it is allowed. `e` is empty. */
export const SCHEMA = `
  create table a (id integer not null primary key, n integer not null, m integer, s varchar(20) not null, r varchar(20));
  create table b (id integer not null primary key, n integer not null, m integer, s varchar(20) not null, r varchar(20));
  create table e (id integer not null primary key, n integer not null, m integer, s varchar(20) not null, r varchar(20));
  insert into a values (1, 0, null, '', null), (2, 1, 1, 'x', null), (3, 1, null, 'y', 'x'), (4, 2, 0, 'x', ''), (7, 7, 7, 'p', 'p');
  insert into b values (1, 1, 2, 'x', 'y'), (2, 0, null, '', null), (5, 2, 0, 'z', null), (6, 9, null, 'y', '');
  create view v as select a.id, a.n, b.n as m, a.s, b.s as r from a left join b on b.id = a.id;
  create view w as select count(*) as id, coalesce(max(n), 0) as n, max(n) as m, 'w' as s, min(s) as r from e;`;

const COLUMNS = { number: ["id", "n", "m"], text: ["s", "r"] };
const SHAPE = ["number", "number", "number", "text", "text"];
const NAMES = [...COLUMNS.number, ...COLUMNS.text];

export function randomStatement(dialect, pick) {
  const oneOf = (items) => items[pick(items.length)];
  const either = (...makers) => oneOf(makers.filter(Boolean))();
  const on = (...dialects) => dialects.includes(dialect);
  let names = 0;

  const column = (type, tables) => `${oneOf(tables)}.${oneOf(COLUMNS[type])}`;
  const literal = (type) => oneOf(type === "number" ? ["0", "1", "2"] : ["''", "'x'"]);
  const nothing = (type) =>
    on("postgres") ? `cast(null as ${type === "number" ? "integer" : "text"})` : "null";

  function value(type, tables, depth, leaf = column) {
    if (depth <= 0 || pick(3) === 0)
      return pick(10) === 0 ? oneOf([literal, literal, nothing])(type) : leaf(type, tables);
    const same = () => value(type, tables, depth - 1, leaf);
    const text = () => value("text", tables, depth - 1, leaf);
    const test = () => condition(tables, depth - 1, leaf);
    const isNumber = type === "number";
    const isRow = leaf === column;
    return either(
      () => `coalesce(${same()}, ${same()})`,
      () => `nullif(${same()}, ${same()})`,
      () => `case when ${test()} then ${same()} else ${same()} end`,
      () => `case when ${test()} then ${same()}${pick(2) ? "" : ` when ${test()} then ${same()}`} end`,
      () => {
        const tested = leaf(type, tables);
        return `case when ${tested} is null then ${same()} else ${tested} end`;
      },
      () => `${on("sqlite") ? "max" : "greatest"}(${same()}, ${same()})`,
      isNumber && (() => `(${same()} ${oneOf(["+", "-", "*"])} ${same()})`),
      isNumber && (() => `(${same()} / ${on("postgres") ? "2" : same()})`),
      isNumber && (() => `abs(${same()})`),
      isNumber && (() => `length(${text()})`),
      isNumber && !on("postgres") && (() => `(${test()})`),
      isNumber && (() => `cast(${same()} as ${on("mysql") ? "signed" : "integer"})`),
      !isNumber && (() => `${oneOf(["lower", "upper", "trim"])}(${same()})`),
      !isNumber && (() => `${oneOf(["concat", "concat_ws"])}(${same()}, ${same()})`),
      !isNumber && (() => `replace(${same()}, ${same()}, ${same()})`),
      !isNumber && (() => `substr(${same()}, 2)`),
      !isNumber && !on("mysql") && (() => `(${same()} || ${same()})`),
      isRow &&
        (() => {
          const [name, source] = [`t${++names}`, oneOf(["a", "b", "e", "v"])];
          const rest = `from ${source} ${name} where ${condition([name, ...tables], 0)}`;
          return pick(2)
            ? `(select ${aggregate(type, [name])} ${rest})`
            : `(select ${column(type, [name])} ${rest} limit 1)`;
        }),
    );
  }

  function condition(tables, depth, leaf = column) {
    const type = oneOf(["number", "number", "text"]);
    const operand = () => (depth > 0 ? value(type, tables, depth - 1, leaf) : leaf(type, tables));
    const inner = () => `(${condition(tables, depth - 1, leaf)})`;
    const not = oneOf(["", "not "]);
    return either(
      () => `${operand()} ${oneOf(["=", "=", "<>", "<", ">="])} ${operand()}`,
      () => `${operand()} is ${not}null`,
      () => `${operand()} ${not}in (${literal(type)}, ${operand()})`,
      () => `${operand()} ${not}between ${operand()} and ${operand()}`,
      () => `${operand()} ${on("mysql") ? "<=>" : `is ${not}distinct from`} ${operand()}`,
      leaf === column &&
        (() => `${operand()} ${not}in (select ${oneOf(COLUMNS[type])} from ${oneOf(["b", "e"])})`),
      depth > 0 && (() => `${inner()} and ${inner()}`),
      depth > 0 && (() => `${inner()} or ${inner()}`),
      depth > 0 && (() => `not ${inner()}`),
      depth > 0 && (() => `${inner()} is ${not}${oneOf(["true", "false"])}`),
    );
  }

  function aggregate(type, tables) {
    const name = oneOf(type === "number" ? ["count", "sum", "min", "max"] : ["min", "max"]);
    const filter = !on("mysql") && pick(6) === 0 ? ` filter (where ${tables[0]}.n > 1)` : "";
    return `${name}(${column(type, tables)})${filter}`;
  }

  function windowed(type, tables) {
    const frame = oneOf([
      "",
      " rows between 1 preceding and current row",
      " rows between 2 preceding and 1 preceding",
    ]);
    const over = (rows) => `over (order by ${column("number", tables)}${rows})`;
    return either(
      () => `${aggregate(type, tables)} ${over(frame)}`,
      () => `first_value(${column(type, tables)}) ${over(frame)}`,
      () =>
        `lag(${column(type, tables)}${on("mysql") || pick(2) ? "" : `, 1, ${literal(type)}`}) ${over("")}`,
      type === "number" && (() => `row_number() ${over("")}`),
    );
  }

  function table(depth, ctes, earlier) {
    const name = `t${++names}`;
    if (depth <= 0 || pick(3) > 0)
      return [`${oneOf(["a", "a", "b", "b", "e", "v", "w", ...ctes, ...ctes])} ${name}`, name];
    const isLateral = on("postgres") && earlier.length > 0 && pick(2) === 0;
    return [
      `${isLateral ? "lateral " : ""}(${query(depth - 1, ctes, isLateral ? earlier : [])}) ${name}`,
      name,
    ];
  }

  function from(depth, ctes) {
    let [text, first] = table(depth, ctes, []);
    const tables = [first];
    for (let joins = pick(3); joins > 0; joins--) {
      const kind = oneOf([
        "join",
        "left join",
        "left join",
        "right join",
        "cross join",
        on("mysql") ? "join" : "full join",
      ]);
      let [right, ...added] = table(depth, ctes, /right|full/.test(kind) ? [] : tables);
      if (pick(6) === 0 && !right.startsWith("lateral")) {
        const [inner, name] = table(0, ctes, []);
        right = `(${right} left join ${inner} on ${name}.id = ${added[0]}.n)`;
        added.push(name);
      }
      const equal = `${column("number", tables)} = ${column("number", added)}`;
      tables.push(...added);
      const test = kind === "full join" || pick(3) ? equal : condition(tables, 1);
      text += ` ${kind} ${right}${kind === "cross join" ? "" : ` on ${test}`}`;
    }
    return { text, tables };
  }

  const list = (item) => SHAPE.map((type, at) => `${item(type)} as ${NAMES[at]}`).join(", ");

  function select(depth, ctes, outer) {
    if (pick(12) === 0) {
      const kind = oneOf(["join", "left join", "right join", on("mysql") ? "join" : "full join"]);
      const rest = `from (select id, n, m from a) x ${kind} (select m, s, r from b) y using (m)`;
      return `select ${NAMES.join(", ")} ${rest}`;
    }
    const { text, tables } = from(depth, ctes);
    const visible = [...tables, ...outer];
    const rest = `from ${text}${pick(2) ? ` where ${condition(visible, 2)}` : ""}`;
    if (pick(3) > 0)
      return `select ${list((type) => (pick(12) ? value(type, visible, pick(3)) : windowed(type, tables)))} ${rest}`;
    const keys = pick(3) ? { number: column("number", tables), text: column("text", tables) } : undefined;
    const isRollup = keys && !on("sqlite") && pick(3) === 0;
    // Only PostgreSQL refuses a column that is neither grouped nor aggregated.
    const leaf = (type) =>
      either(
        () => aggregate(type, tables),
        keys && (() => keys[type]),
        on("sqlite") && (() => column(type, tables)),
      );
    const by = keys && `${keys.number}, ${keys.text}`;
    const sets = on("mysql")
      ? [`${by} with rollup`]
      : [`rollup (${by})`, `cube (${by})`, `${keys?.number}, grouping sets ((${keys?.text}), ())`];
    const group = keys ? ` group by ${isRollup ? oneOf(sets) : by}` : "";
    const having = keys && pick(3) === 0 ? ` having ${condition(tables, 1, leaf)}` : "";
    return `select ${list((type) => value(type, tables, pick(2), leaf))} ${rest}${group}${having}`;
  }

  function query(depth, ctes, outer = []) {
    const first = select(depth, ctes, outer);
    if (pick(6) > 0) return first;
    return `${first} ${oneOf(["union", "union all", "intersect", "except"])} ${select(0, ctes, outer)}`;
  }

  if (pick(4) > 0) return query(1, []);
  if (pick(2)) return `with c as (${query(0, [])}) ${query(1, ["c"])}`;
  const step = `select c.id + 1, ${oneOf(["c.m", "c.n"])}, ${oneOf(["c.n", "nullif(c.n, 1)"])}, c.r, ${oneOf(["c.s", "c.r"])} from c where c.id < 4`;
  return `with recursive c as (select id, n, ${oneOf(["n", "m"])} as m, s, ${oneOf(["s", "r"])} as r from a union all ${step}) ${query(0, ["c"])}`;
}
