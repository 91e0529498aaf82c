import type { TypeName } from "../../columns/codec.ts";
import type { Class } from "../../columns/column-type.ts";

/** What a property, or each item of a list, is declared to hold. */
export interface ValueInfo {
  /** The declared type as `t` spells it, known even when the value is null; "relation" for a relation. */
  readonly typeName: TypeName | "relation";
  readonly nullable: boolean;
  /** For an enum: its names and values, in declared order. */
  readonly enumMembers: readonly { readonly name: string; readonly value: string | number }[] | undefined;
  /** For a list: its items. */
  readonly element: ValueInfo | undefined;
  /** For an embedded object or a relation: the type on the other side. */
  readonly target: TypeInfo | undefined;
}

/** A column, an embedded object or a relation of a class. */
export interface PropertyInfo extends ValueInfo {
  readonly name: string;
  readonly kind: "column" | "embedded" | "relation";
  /** The column's own name. A relation has none. */
  readonly column: string | undefined;
  readonly aliases: readonly string[];
  /** The class whose declaration holds: for a redeclared property, the subclass. */
  readonly declaredBy: TypeInfo;
  readonly relation: "belongsTo" | "hasOne" | "hasMany" | "manyToMany" | undefined;
  /** The property is a getter and setter, not a field. */
  readonly accessor: boolean;
  readonly key: boolean;
  readonly generated: boolean;
  readonly optional: boolean;
  readonly hidden: boolean;
  get(object: object): unknown;
  /** Converts the value by the column's type and sets it, or throws and changes nothing. */
  set(object: object, value: unknown): void;
}

/** What rowcast knows of a class. Each class has one, so they can be compared with `===`. */
export interface TypeInfo<T = unknown> {
  /** "" for an embedded shape. */
  readonly name: string;
  /** Undefined for an embedded shape. */
  readonly class: Class<T> | undefined;
  readonly table: string;
  readonly base: TypeInfo | undefined;
  /** Its subclasses at any depth that have `@entity` or `defineEntity`. */
  readonly subtypes: readonly TypeInfo[];
  /** Columns and relations in declared order, a base's first. */
  readonly properties: readonly PropertyInfo[];
  /** The names that `invoke` takes, a base's first. */
  readonly methods: readonly string[];
  /** A hash of the mapped structure, the same in every process and build. */
  readonly fingerprint: string;
  /** False for the class itself. */
  isSubclassOf(other: Class<unknown> | TypeInfo): boolean;
  /** Whether `other` is this class or one of its subclasses. */
  isAssignableFrom(other: Class<unknown> | TypeInfo): boolean;
  /** A property by name. An unknown name is an error that suggests the nearest. */
  property(name: string, options?: { readonly ignoreCase?: boolean }): PropertyInfo;
  /** Calls a method of the class or its bases by name; never `constructor`, nor what `Object` provides. */
  invoke(instance: T, name: string, ...args: unknown[]): unknown;
  /** A new instance from values by property name, each converted. An absent one takes its default or is left alone. */
  create(values?: object): T;
}
