import { show } from "../../base/show.ts";
import { RowcastError } from "../../errors.ts";
import { constraintName, freeName, qualifiedName } from "../names.ts";
import {
  type SchemaColumn,
  type SchemaDialect,
  type SchemaIndex,
  type SchemaTable,
  sameTable,
  type TableName,
} from "../schema-dialect.ts";
import type { Claim } from "./claims.ts";
import type { Expressions } from "./expressions.ts";

/** One way in which the database is not what the entities describe. */
export interface SchemaDifference {
  readonly kind: "table" | "column" | "type" | "nullability" | "generated" | "key" | "index" | "foreignKey";
  /** The table's name in the database, or the one that it would be created with. */
  readonly table: string;
  /** The columns concerned; none for a whole table. */
  readonly columns: readonly string[];
  readonly message: string;
}

/** One of an entity's `indexes`, in terms of columns. */
export interface DeclaredIndex {
  readonly name: string | undefined;
  readonly columns: readonly string[];
  readonly unique: boolean;
  readonly where: string | undefined;
  /** The class that declares it. */
  readonly owner: string;
}

/** One table on its way from what the database has to what the entities describe. */
export class Draft {
  readonly from: SchemaTable | undefined;
  /** The same object as `from` until something changes. */
  table: SchemaTable;
  readonly claims: Claim[] = [];
  /**
   * "entity": a given class describes it. "link": a many-to-many relation goes through it. "referenced":
   * a class that was not given describes it. "unknown": nothing does.
   */
  role: "entity" | "link" | "referenced" | "unknown" = "unknown";
  isDropped = false;
  /** For dropped columns, by name: the SQL value for existing rows when the column comes back. */
  readonly undoFills = new Map<string, string>();
  /** The names that the plan's last step gives the table and its columns. Until then they keep those of `table`. */
  newName: TableName | undefined;
  readonly renamedColumns = new Map<string, string>();
  /** Undefined if no entity has the option, and so says nothing of what only the database has. */
  declaredIndexes: DeclaredIndex[] | undefined;
  declaredChecks: Map<string, { readonly expression: string; readonly owner: string }> | undefined;
  /** The indexes that stand for a declared one. */
  readonly servingIndexes = new Set<SchemaIndex>();

  constructor(from: SchemaTable | undefined, { schema, name }: TableName) {
    this.from = from;
    this.table = from ?? {
      schema,
      name,
      form: "table",
      columns: [],
      primaryKey: [],
      indexes: [],
      foreignKeys: [],
      attachments: [],
    };
  }

  get name(): string {
    return qualifiedName(this.table);
  }

  /** Whether its keys, indexes and nullability are the entities' to decide. */
  get isOurs(): boolean {
    return this.table.form === "table" && (this.role === "entity" || this.from === undefined);
  }

  claimsOn(column: string): Claim[] {
    return this.claims.filter((claim) => claim.column === column);
  }

  change(changes: Partial<SchemaTable>): void {
    this.table = { ...this.table, ...changes, definition: undefined };
  }

  changeColumn(name: string, changes: Partial<SchemaColumn>): void {
    this.change({
      columns: this.table.columns.map((each) => (each.name === name ? { ...each, ...changes } : each)),
    });
  }
}

/** The comparison of entities with a database: every table, and what has been found. */
export class Comparison {
  readonly dialect: SchemaDialect;
  readonly expressions: Expressions;
  readonly drafts: Draft[] = [];
  readonly differences: SchemaDifference[] = [];
  readonly notes: string[] = [];
  readonly #dropsUndeclared: boolean;
  readonly #madeNames = new Set<string>();

  constructor(dialect: SchemaDialect, expressions: Expressions, dropsUndeclared: boolean) {
    this.dialect = dialect;
    this.expressions = expressions;
    this.#dropsUndeclared = dropsUndeclared;
  }

  hasEntity(name: TableName): boolean {
    return this.drafts.some(({ table, role }) => role === "entity" && sameTable(table, name));
  }

  /** A missing table is one difference, whatever else it would have. */
  differ(draft: Draft, kind: SchemaDifference["kind"], columns: readonly string[], message: string): void {
    if (draft.from !== undefined || kind === "table")
      this.differences.push({ kind, table: draft.name, columns, message });
  }

  /** Reports something that only the database has, and tells whether it is to go. */
  dropsUndeclared(
    draft: Draft,
    kind: SchemaDifference["kind"],
    columns: readonly string[],
    message: string,
  ): boolean {
    if (this.#dropsUndeclared) this.differ(draft, kind, columns, message);
    else this.notes.push(`${message} It is kept; the drop option removes it.`);
    return this.#dropsUndeclared;
  }

  /** A name for an index or a constraint that nothing in the database has. */
  newName(draft: Draft, columns: readonly string[], suffix: string): string {
    const isTaken = (name: string): boolean =>
      this.#madeNames.has(name) ||
      this.drafts.some(({ from, table, declaredIndexes = [] }) =>
        [table, ...declaredIndexes, ...(from?.indexes ?? []), ...(from?.foreignKeys ?? [])].some(
          (each) => each.name?.toLowerCase() === name,
        ),
      );
    const newNames = columns.map((column) => draft.renamedColumns.get(column) ?? column);
    const name = freeName(constraintName((draft.newName ?? draft.table).name, newNames, suffix), isTaken);
    this.#madeNames.add(name);
    return name;
  }

  /** PostgreSQL would cut a long name short, and it would never be found again. */
  checkName(name: string, cure: string): void {
    const { longestName } = this.dialect;
    if (Buffer.byteLength(name) <= longestName) return;
    throw new RowcastError(
      "INVALID_DEFINITION",
      `The name ${show(name)} is longer than this database's ${longestName} bytes. ${cure}`,
    );
  }
}
