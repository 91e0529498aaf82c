import type { DatabaseDialect } from "../dialects/database-dialect.ts";
import { RowcastError } from "../errors.ts";
import type { Session } from "../query/session.ts";
import type { Statement } from "../sql/notation.ts";
import type { CheckDialect } from "./check-dialect.ts";
import { Catalog } from "./nullability/catalog.ts";
import { loadParser } from "./nullability/parser.ts";
import { analyseStatement } from "./nullability/query.ts";
import { Undecided } from "./nullability/syntax-tree.ts";
import { unknownValue, type Value } from "./nullability/value.ts";

export interface Prepared {
  readonly columns: readonly string[];
  readonly sqlTypes: readonly (string | null)[];
}

const dialects = new WeakMap<DatabaseDialect, Promise<CheckDialect>>();
/** By engine, or by transaction, since that may see tables of its own. */
const catalogs = new WeakMap<object, { readonly epoch: number; readonly catalog: Catalog }>();

export function checkDialectOf({ engine }: Session): Promise<CheckDialect> {
  const dialect = engine.dialect as DatabaseDialect;
  if (!dialects.has(dialect)) dialects.set(dialect, dialect.loadCheck());
  return dialects.get(dialect)!;
}

/** The names and types of a statement's columns, as the database gives them. A refusal leaves a transaction usable. */
export async function prepare(session: Session, statement: Statement): Promise<Prepared> {
  const dialect = await checkDialectOf(session);
  if (dialect.errorAbortsTransaction && session.inTransaction)
    return session.atomically((savepoint) => savepoint.describe(statement));
  return session.describe(statement).catch((error: unknown) => {
    const standIn = isUndescribable(error) && dialect.standIn?.(statement);
    if (!standIn) throw error;
    return session.describe(standIn);
  });
}

export function isUndescribable(error: unknown): boolean {
  return error instanceof RowcastError && error.code === "UNSUPPORTED";
}

/** Makes the next check read the catalog again, which another program may have changed. */
export function forgetCatalog(session: Session): void {
  catalogs.delete(session.scope ?? session.engine);
}

async function catalogOf(session: Session): Promise<Catalog> {
  const owner = session.scope ?? session.engine;
  const epoch = session.engine.schemaEpoch;
  const known = catalogs.get(owner);
  if (known?.epoch === epoch) return known.catalog;
  const [dialect, parse] = await Promise.all([checkDialectOf(session), loadParser()]);
  const catalog = new Catalog(dialect, await dialect.readCustomizations(session.readRows), parse);
  catalogs.set(owner, { epoch, catalog });
  return catalog;
}

/** How each of a prepared statement's columns can be NULL. */
export async function analyseColumns(
  session: Session,
  text: string,
  names: readonly string[],
): Promise<Value[]> {
  if (names.length === 0) return [];
  const catalog = await catalogOf(session);
  try {
    const { unsupportedMode } = catalog.customizations;
    if (unsupportedMode) throw new Undecided(`the parser does not know the mode ${unsupportedMode}`);
    const tree = catalog.parse(text, catalog.dialect);
    await catalog.load(session.readRows, tree);
    const { columns, isOpen } = analyseStatement(tree, catalog);
    // SQLite tells the columns of a subquery apart by a suffix such as ":1".
    const isAt = (name: string | undefined, at: number): boolean =>
      name === undefined ||
      names[at]!.toLowerCase().replace(/:\d+$/, "") === name.toLowerCase() ||
      !isPlainName(name, names[at]!);
    if (isOpen || columns.length !== names.length || !columns.every(({ name }, at) => isAt(name, at)))
      throw new Undecided("the statement's columns could not be traced");
    return columns.map(({ value }) => value);
  } catch (error) {
    if (!(error instanceof Undecided)) throw error;
    return names.map(() => unknownValue(error.message));
  }
}

/** A database may name `(a)` by its text, and `rowid` by the key that stands for it. */
function isPlainName(ours: string, theirs: string): boolean {
  return !/^(?:rowid|oid|_rowid_)$/.test(ours) && !/[( ]/.test(theirs);
}
