import { RowcastError } from "../../errors.ts";
import { sameSet } from "../indexes.ts";
import { hasDeclarableDigits } from "../pull/column-types.ts";
import { columnNamed, isInteger, isNumeric, type SchemaColumn, type Storage } from "../schema-dialect.ts";
import type { Claim } from "./claims.ts";
import { sqlDefaultOf } from "./declarations.ts";
import type { Comparison, Draft } from "./draft.ts";
import { blankFill, declaredFill, valueFill } from "./fills.ts";
import { fits, kindFor, storageFor, typeText } from "./kinds.ts";
import { declaredKey, type Link } from "./links.ts";

/** Brings one column in line with the properties that read it. */
class ColumnReview {
  readonly #comparison: Comparison;
  readonly #draft: Draft;
  readonly #name: string;
  readonly #claims: readonly Claim[];
  /** For messages: the column, and the first property that reads it. */
  readonly #place: string;
  readonly #label: string;
  /** One value for every row would break a key, a unique index or a foreign key. */
  readonly #isConstrained: boolean;
  readonly #isIndexed: boolean;
  readonly #isLinked: boolean;
  readonly #sqlDefault: string | undefined;

  constructor(comparison: Comparison, draft: Draft, name: string, links: readonly Link[]) {
    this.#comparison = comparison;
    this.#draft = draft;
    this.#name = name;
    this.#claims = draft.claimsOn(name);
    this.#place = `${draft.name}.${name}`;
    this.#label = this.#claims[0]!.label;
    const specs = this.#claims.flatMap(({ path }) => path.map(({ type }) => type.spec));
    this.#sqlDefault = sqlDefaultOf(comparison, draft, name);
    const declaredIndexes = draft.declaredIndexes?.filter(({ columns }) => columns.includes(name)) ?? [];
    this.#isConstrained =
      declaredIndexes.some(({ columns, unique, where }) => unique && columns.length === 1 && !where) ||
      this.#claims.some(({ isKey }) => isKey) ||
      specs.some(({ unique }) => unique) ||
      links.some(
        ({ child, columns, force }) => child === draft && force !== "allows" && columns.includes(name),
      );
    const { primaryKey, indexes, foreignKeys } = draft.table;
    this.#isLinked =
      links.some(({ child, columns }) => child === draft && columns.includes(name)) ||
      foreignKeys.some(({ columns, target }) => columns.includes(name) && !comparison.hasEntity(target));
    const indexedNow = [...primaryKey, ...indexes.flatMap(({ columns, plain }) => (plain ? columns : []))];
    this.#isIndexed =
      this.#isConstrained ||
      declaredIndexes.length > 0 ||
      specs.some(({ index }) => index) ||
      indexedNow.includes(name);
  }

  get #column(): SchemaColumn {
    return columnNamed(this.#draft.table, this.#name)!;
  }

  get #nullable(): boolean {
    return !this.#claims.some(({ isKey }) => isKey) && this.#claims.some(({ nullable }) => nullable);
  }

  #differ(kind: "column" | "type" | "nullability" | "generated", message: string): void {
    this.#comparison.differ(this.#draft, kind, [this.#name], message);
  }

  #note(message: string): void {
    this.#comparison.notes.push(message);
  }

  run(): void {
    if (this.#column === undefined) this.#add();
    else this.#review();
  }

  #review(): void {
    this.#reviewType();
    if (!this.#draft.isOurs || this.#column.computed) return;
    this.#reviewGenerated();
    this.#reviewNullability();
  }

  /** The type that suits every property that reads the column. */
  #storage(current?: SchemaColumn): Storage {
    const { dialect } = this.#comparison;
    const storage = this.#claims
      .map(({ type }) => storageFor(type, { indexed: this.#isIndexed, current }, dialect))
      .find((candidate) => this.#claims.every(({ type }) => fits(type, candidate, dialect)));
    if (storage !== undefined) return storage;
    const types = this.#claims.map(({ label, type }) => `${label} is ${typeText(type)}`).join(", and ");
    throw new RowcastError(
      "INVALID_DEFINITION",
      `No one type suits the column ${this.#place}: ${types}. Give them one type, or a column each with .named().`,
    );
  }

  #add(): void {
    const draft = this.#draft;
    if (
      draft.from !== undefined &&
      this.#claims.every(({ path }) => path.some(({ type }) => type.spec.optional))
    ) {
      if (draft.isOurs) this.#note(`${this.#label} is .optional(), so no column is added for it.`);
      return;
    }
    this.#differ("column", `The column ${this.#place}, for ${this.#label}, is missing.`);
    if (draft.table.form !== "table") {
      this.#note(`${draft.name} is not an ordinary table, so add its column ${this.#name} yourself.`);
      return;
    }
    this.#comparison.checkName(this.#name, `Give ${this.#label} a shorter one with .named().`);
    const column = {
      name: this.#name,
      ...this.#storage(),
      nullable: this.#nullable,
      autoIncrement: false,
      computed: false,
    };
    draft.change({ columns: [...draft.table.columns, column] });
    const { type } = this.#claims[0]!;
    if (type.spec.sqlType === undefined && kindFor(type).name === "any" && column.kind.name !== "any")
      this.#note(
        `${this.#label} does not say what it stores, so ${this.#place} is ${column.sqlType}. Give it another type, or t.custom() an sqlType.`,
      );
    const generated = this.#sqlDefault === undefined ? this.#generation() : { defaultSql: this.#sqlDefault };
    if (generated !== undefined) {
      draft.changeColumn(this.#name, generated);
      return;
    }
    if (this.#claims.some((claim) => claim.type.spec.generated))
      this.#note(
        `${this.#label} is .generated(), but no rule is known for ${this.#place}. Give the column a default or a trigger.`,
      );
    if (draft.from !== undefined) this.#fillExistingRows(column);
  }

  #fillExistingRows(column: SchemaColumn): void {
    const fill = declaredFill(this.#claims, column, this.#comparison.dialect);
    const isMadeAnew = typeof this.#claims[0]!.type.spec.default?.source === "function";
    if (column.nullable && (fill === undefined || isMadeAnew || this.#isConstrained)) return;
    if (fill === undefined || (isMadeAnew && this.#isConstrained)) {
      this.#fillWithBlank(column);
      return;
    }
    this.#draft.changeColumn(this.#name, { fill });
    if (isMadeAnew)
      this.#note(`Existing rows all get ${fill} in ${this.#place}: its default function was called once.`);
  }

  #fillWithBlank(column: SchemaColumn): void {
    const { dialect } = this.#comparison;
    const claim = this.#claims[0]!;
    const { members, sqlType } = claim.type.spec;
    const kind =
      claim.type.spec.codec.name === "list"
        ? { name: "list" as const }
        : sqlType
          ? column.kind
          : kindFor(claim.type);
    const blank = members
      ? valueFill(claim, members[0]!.value, column, dialect)
      : blankFill(kind, column, dialect);
    if (blank === undefined || this.#isConstrained) {
      this.#note(
        `Adding ${this.#place} fails if the table has rows: it is NOT NULL, and no one value suits them all. Add it as .nullable() first, fill it, and then make it required.`,
      );
      return;
    }
    this.#draft.changeColumn(this.#name, { fill: blank });
    this.#note(
      `Existing rows get ${blank} in the new NOT NULL column ${this.#place}. For another value, give ${this.#label} a .default().`,
    );
  }

  #reviewType(): void {
    const { dialect } = this.#comparison;
    const column = this.#column;
    const sqlType = column.sqlType || "untyped";
    const misfit = this.#claims.find(({ type }) => !fits(type, column, dialect));
    const mayChange = this.#draft.table.form === "table" && !column.computed;
    if (misfit !== undefined) {
      this.#differ(
        "type",
        `The column ${this.#place} is ${sqlType}, but ${misfit.label} is ${typeText(misfit.type)}.`,
      );
      if (mayChange) this.#retype();
      else
        this.#note(`${this.#place} is computed, or not in an ordinary table, so change its type yourself.`);
      return;
    }
    if (!mayChange || !this.#draft.isOurs) return;
    const isIndexedNow = this.#draft.table.indexes.some(
      ({ columns, partial }) => !partial && columns.includes(column.name),
    );
    if (
      this.#isIndexed &&
      !isIndexedNow &&
      !this.#draft.table.primaryKey.includes(column.name) &&
      !dialect.canIndex(column)
    ) {
      if (!dialect.canIndex({ ...column, ...this.#storage(column) })) return;
      this.#differ(
        "type",
        `The column ${this.#place} is ${sqlType}, which cannot be indexed as ${this.#label} needs.`,
      );
      this.#retype();
      return;
    }
    const hasLimit = column.kind.maxLength !== undefined || hasDeclarableDigits(column.kind);
    const saysNone = this.#claims.every(
      ({ type: { spec } }) =>
        spec.codec.name === column.kind.name && (spec.maxLength ?? spec.precision) === undefined,
    );
    // A database may need a limit to index the column, and a foreign key brings that of its parent.
    const isOurLimit = [false, true].some(
      (indexed) => storageFor(this.#claims[0]!.type, { indexed }, dialect).sqlType === column.sqlType,
    );
    if (!hasLimit || !saysNone || isOurLimit || this.#isLinked) return;
    const message = `The column ${this.#place} is ${sqlType}, a limit that ${this.#label} does not declare.`;
    if (this.#comparison.dropsUndeclared(this.#draft, "type", [this.#name], message)) this.#retype();
  }

  #retype(): void {
    const column = this.#column;
    const storage = this.#storage(column);
    const isAlike =
      storage.kind.name === column.kind.name || (isNumeric(storage.kind) && isNumeric(column.kind));
    const autoIncrement = column.autoIncrement && isInteger(storage.kind);
    const keepsDefault = (isAlike || storage.kind.name === "text") && autoIncrement === column.autoIncrement;
    if (!keepsDefault && column.defaultSql !== undefined && this.#sqlDefault === undefined)
      this.#note(
        `${this.#place} loses its default, ${column.defaultSql}, which does not suit ${storage.sqlType}.`,
      );
    this.#draft.changeColumn(this.#name, {
      ...storage,
      defaultSql: keepsDefault ? column.defaultSql : undefined,
      autoIncrement,
      collation: storage.kind.name === "text" || storage.kind.name === "enum" ? column.collation : undefined,
    });
  }

  #generation(): Partial<SchemaColumn> | undefined {
    const claim = this.#claims.find(({ type }) => type.spec.generated);
    if (claim === undefined || claim.type.spec.epoch !== undefined || this.#column.kind.name === "bytes")
      return undefined;
    const declared = declaredKey(this.#draft.claims);
    const isWholeKey = sameSet(declared.length > 0 ? declared : this.#draft.table.primaryKey, [this.#name]);
    return this.#comparison.dialect.generate(
      { ...this.#column, kind: kindFor(claim.type), nullable: this.#nullable },
      isWholeKey,
    );
  }

  #reviewGenerated(): void {
    const { autoIncrement, defaultSql } = this.#column;
    const generated =
      autoIncrement || (defaultSql ?? this.#sqlDefault) !== undefined ? undefined : this.#generation();
    if (generated === undefined) return;
    this.#differ(
      "generated",
      `The database gives ${this.#place} no value, but ${this.#label} is .generated().`,
    );
    this.#draft.changeColumn(this.#name, generated);
  }

  #reviewNullability(): void {
    const column = this.#column;
    const nullable = this.#nullable;
    // A plain class's field keeps its initial value on NULL, and says nothing about the column.
    if (column.nullable === nullable || this.#claims.every(({ path }) => path.at(-1)?.inferred)) return;
    const staysKey =
      declaredKey(this.#draft.claims).length === 0 && this.#draft.table.primaryKey.includes(this.#name);
    const staysNumbered =
      column.autoIncrement && this.#comparison.dialect.generate(column, false)?.autoIncrement;
    if (nullable && (staysKey || staysNumbered)) return;
    const { label } = this.#claims.find((claim) => claim.nullable === nullable)!;
    this.#differ(
      "nullability",
      nullable
        ? `The column ${this.#place} is NOT NULL, but ${label} may be null.`
        : `The column ${this.#place} allows NULL, but ${label} is not nullable.`,
    );
    const fill = nullable
      ? undefined
      : (declaredFill(this.#claims, column, this.#comparison.dialect) ?? this.#sqlDefault);
    this.#draft.changeColumn(this.#name, { nullable, fill });
    if (!nullable && fill === undefined)
      this.#note(
        `Making ${this.#place} NOT NULL fails if it holds a NULL. Fill those first, or give ${label} a .default().`,
      );
  }
}

/** Adds the columns that a table lacks, and corrects their types, defaults and nullability. */
export function reviewColumns(comparison: Comparison, draft: Draft, links: readonly Link[]): void {
  for (const name of new Set(draft.claims.map(({ column }) => column)))
    new ColumnReview(comparison, draft, name, links).run();
}
