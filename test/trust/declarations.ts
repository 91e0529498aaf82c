import { fileURLToPath } from "node:url";
import ts from "typescript";
import manifest from "../../package.json" with { type: "json" };

const pathOf = (path: string) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
const printer = ts.createPrinter({ removeComments: true, newLine: ts.NewLineKind.LineFeed });
const byText = (a: string, b: string) => (a < b ? -1 : a > b ? 1 : 0);

/** The statements at the top of our own files that declare a symbol. */
function statementsOf(symbol: ts.Symbol | undefined): ts.Node[] {
  return (symbol?.declarations ?? [])
    .map((node) => (ts.isVariableDeclaration(node) ? node.parent.parent : node))
    .filter((node) => node.parent !== undefined && ts.isSourceFile(node.parent))
    .filter((node) => !node.getSourceFile().fileName.includes("/node_modules/"));
}

/** Without what changes when a declaration only moves to another file. */
function print(symbol: ts.Symbol): string {
  return statementsOf(symbol)
    .map((node) => printer.printNode(ts.EmitHint.Unspecified, node, node.getSourceFile()))
    .join("\n")
    .replace(/^(?:export )?(?:declare )?/gm, "")
    .replace(/import\("\.[^"]*"\)\./g, "");
}

/** What the built package declares: each entry point's exports, then the types that they lead to. */
export function publicDeclarations() {
  const entries = Object.entries(manifest.exports).flatMap(([path, target]) =>
    typeof target === "string" ? [] : { name: `rowcast${path.slice(1)}`, file: pathOf(target.types) },
  );
  const program = ts.createProgram(
    entries.map(({ file }) => file),
    { module: ts.ModuleKind.NodeNext, types: [], lib: ["lib.es5.d.ts"] },
  );
  const checker = program.getTypeChecker();
  const resolve = (symbol: ts.Symbol) =>
    symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;

  const modules = entries.map(({ name, file }) => {
    const source = program.getSourceFile(file);
    if (source === undefined) throw new Error(`${file} is missing. Run: npm run build`);
    const exported = checker.getExportsOfModule(checker.getSymbolAtLocation(source)!);
    return { name, exported: exported.sort((a, b) => byText(a.name, b.name)) };
  });
  const exported = new Set(modules.flatMap((module) => module.exported.map(resolve)));
  const reached = new Set(exported);
  function visit(node: ts.Node): void {
    const symbol = ts.isIdentifier(node) ? checker.getSymbolAtLocation(node) : undefined;
    if (symbol !== undefined && statementsOf(resolve(symbol)).length > 0) reached.add(resolve(symbol));
    ts.forEachChild(node, visit);
  }
  for (const symbol of reached) statementsOf(symbol).forEach(visit);

  return {
    modules: modules.map(({ name, exported }) => ({
      name,
      exports: exported.map((symbol) => ({
        name: symbol.name,
        text: print(resolve(symbol)),
        isDocumented: resolve(symbol).getDocumentationComment(checker).length > 0,
      })),
    })),
    unexported: [...reached]
      .filter((symbol) => !exported.has(symbol))
      .map(print)
      .sort(byText),
  };
}
