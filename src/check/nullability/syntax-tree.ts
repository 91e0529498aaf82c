// The parts of the parser's tree that are read here. A node is an object whose one key names its kind.

export interface Ident {
  readonly value: string;
  readonly quote_style?: string;
}
export type ObjectName = readonly { readonly Identifier?: Ident }[];
type Tagged = string | Readonly<Record<string, unknown>>;

export interface Expr {
  readonly Identifier?: Ident;
  readonly CompoundIdentifier?: readonly Ident[];
  readonly Value?: { readonly value: Tagged };
  readonly Nested?: Expr;
  readonly Collate?: { readonly expr: Expr };
  readonly Cast?: { readonly kind: string; readonly expr: Expr; readonly data_type: Tagged };
  readonly TypedString?: { readonly data_type: Tagged };
  readonly UnaryOp?: { readonly op: Tagged; readonly expr: Expr };
  readonly BinaryOp?: { readonly left: Expr; readonly op: Tagged; readonly right: Expr };
  readonly AnyOp?: Quantified;
  readonly AllOp?: Quantified;
  readonly In?: {
    readonly expr: Expr;
    readonly negated: boolean;
    readonly target: { readonly List?: readonly Expr[]; readonly Subquery?: Query };
  };
  readonly Between?: {
    readonly expr: Expr;
    readonly negated: boolean;
    readonly low: Expr;
    readonly high: Expr;
  };
  readonly Case?: {
    readonly operand?: Expr;
    readonly conditions: readonly { readonly condition: Expr; readonly result: Expr }[];
    readonly else_result?: Expr;
  };
  readonly Subquery?: Query;
  readonly Function?: Call;
  readonly Rollup?: readonly (readonly Expr[])[];
  readonly Cube?: readonly (readonly Expr[])[];
  readonly GroupingSets?: readonly (readonly Expr[])[];
  readonly Tuple?: readonly Expr[];
}

export interface Quantified {
  readonly left: Expr;
  readonly compare_op: Tagged;
  readonly right: Expr;
}

export interface WindowSpec {
  readonly window_name?: Ident;
  readonly window_frame?: { readonly start_bound: Tagged; readonly end_bound?: Tagged };
}

export type Argument = { readonly Unnamed?: { readonly Expr?: Expr } };

export interface Call {
  readonly name: ObjectName;
  readonly args: {
    readonly Subquery?: Query;
    readonly List?: {
      readonly duplicate_treatment?: string;
      readonly args: readonly Argument[];
      readonly clauses: readonly unknown[];
    };
  };
  readonly within_group: readonly unknown[];
  readonly filter?: Expr;
  readonly null_treatment?: unknown;
  readonly over?: { readonly WindowSpec?: WindowSpec };
}

export interface Alias {
  readonly name: Ident;
  readonly columns: readonly { readonly name: Ident }[];
}

export interface TableFactor {
  readonly Table?: {
    readonly name: ObjectName;
    readonly alias?: Alias;
    readonly args?: { readonly args: readonly Argument[] };
    readonly with_ordinality?: boolean;
  };
  readonly Derived?: { readonly lateral: boolean; readonly subquery: Query; readonly alias?: Alias };
  readonly NestedJoin?: { readonly table_with_joins: TableWithJoins; readonly alias?: Alias };
}

export type JoinConstraint =
  "None" | "Natural" | { readonly On?: Expr; readonly Using?: readonly ObjectName[] };

export interface TableWithJoins {
  readonly relation: TableFactor;
  readonly joins: readonly {
    readonly relation: TableFactor;
    readonly join_operator: Readonly<Record<string, JoinConstraint>>;
  }[];
}

export interface SelectItem {
  readonly UnnamedExpr?: Expr;
  readonly ExprWithAlias?: { readonly expr: Expr; readonly alias: Ident };
  readonly Wildcard?: unknown;
  readonly QualifiedWildcard?: readonly [{ readonly ObjectName?: ObjectName }, unknown];
}

export interface Select {
  readonly projection: readonly SelectItem[];
  readonly from: readonly TableWithJoins[];
  readonly selection?: Expr;
  readonly group_by: { readonly Expressions?: readonly [readonly Expr[], readonly unknown[]] };
  readonly having?: Expr;
  readonly named_window: readonly (readonly [Ident, { readonly WindowSpec?: WindowSpec }])[];
}

export interface Insert {
  readonly table: { readonly TableName?: ObjectName };
  readonly table_alias?: { readonly alias: Ident };
  readonly columns: readonly ObjectName[];
  readonly source?: Query;
  readonly on?: { readonly OnConflict?: { readonly action: Tagged } };
  readonly returning?: readonly SelectItem[];
}

export interface Update {
  readonly table: TableWithJoins;
  readonly assignments: readonly {
    readonly target: { readonly ColumnName?: ObjectName; readonly Tuple?: readonly ObjectName[] };
    readonly value: Expr;
  }[];
  readonly from?: { readonly AfterSet?: readonly TableWithJoins[] };
  readonly selection?: Expr;
  readonly returning?: readonly SelectItem[];
}

export interface Delete {
  readonly from: { readonly WithFromKeyword?: readonly TableWithJoins[] };
  readonly using?: readonly TableWithJoins[];
  readonly selection?: Expr;
  readonly returning?: readonly SelectItem[];
}

export interface QueryBody {
  readonly Select?: Select;
  readonly Query?: Query;
  readonly SetOperation?: { readonly op: string; readonly left: QueryBody; readonly right: QueryBody };
  readonly Values?: { readonly rows: readonly { readonly content: readonly Expr[] }[] };
  readonly Insert?: ParsedStatement;
  readonly Update?: ParsedStatement;
  readonly Delete?: ParsedStatement;
}

export interface Query {
  readonly with?: {
    readonly recursive: boolean;
    readonly cte_tables: readonly { readonly alias: Alias; readonly query: Query }[];
  };
  readonly body: QueryBody;
  readonly order_by?: unknown;
  readonly limit_clause?: unknown;
  readonly fetch?: unknown;
}

export interface ParsedStatement {
  readonly Query?: Query;
  readonly Insert?: Insert;
  readonly Update?: Update;
  readonly Delete?: Delete;
  readonly CreateView?: { readonly query: Query };
}

/** The statement uses something whose effect on NULLs is not known. The message says what. */
export class Undecided extends Error {}

export function kindOfNode(node: object | string): string {
  return typeof node === "string" ? node : Object.keys(node)[0]!;
}

export function isQuery(node: object): node is Query {
  return "body" in node && "limit_clause" in node;
}

export function identsOf(name: ObjectName): Ident[] {
  return name.map(({ Identifier }) => {
    if (Identifier === undefined) throw new Undecided("a name is computed");
    return Identifier;
  });
}

/** Visits every object in a tree, and goes into those for which `visit` does not return false. */
export function walk(node: unknown, visit: (node: object) => boolean | undefined): void {
  if (typeof node !== "object" || node === null) return;
  if (!Array.isArray(node) && visit(node) === false) return;
  for (const [key, child] of Object.entries(node))
    if (key !== "span" && !key.endsWith("token")) walk(child, visit);
}

/** The names of the tables, views and CTEs that a tree reads or writes. */
export function tableNamesIn(tree: unknown): Ident[][] {
  const names: Ident[][] = [];
  walk(tree, (node) => {
    const { Table, TableName } = node as TableFactor & Insert["table"];
    const name = TableName ?? (Table?.args ? undefined : Table?.name);
    if (name !== undefined) names.push(identsOf(name));
    return true;
  });
  return names;
}
