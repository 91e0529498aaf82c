import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { transformSync } from "esbuild";
import * as rowcast from "rowcast";
import ts from "typescript";
import { temporaryFolder } from "../support/temporary.ts";

const root = join(import.meta.dirname, "../..");

/** The classes that pulled source exports, by name. */
export function classesIn(source: string) {
  const { code } = transformSync(source, { loader: "ts", target: "node20", format: "cjs" });
  const module = { exports: {} };
  new Function("module", "require", code)(module, () => rowcast);
  return { ...module.exports };
}

const parsedFiles = new Map<string, ts.SourceFile | undefined>();

/** What strict TypeScript says about these modules, in a project that has the built package installed. */
export function complaintsAbout(sources: string[], options: ts.CompilerOptions = {}): string[] {
  const folder = temporaryFolder();
  mkdirSync(join(folder, "node_modules"));
  symlinkSync(root, join(folder, "node_modules", "rowcast"), "junction");
  const paths = sources.map((source, at) => {
    const path = join(folder, `entities${at}.mts`);
    writeFileSync(path, source);
    return path;
  });
  const compilerOptions = {
    strict: true,
    noUnusedLocals: true,
    noImplicitOverride: true,
    skipLibCheck: true,
    target: ts.ScriptTarget.ES2022,
    module: ts.ModuleKind.NodeNext,
    lib: ["lib.es2022.d.ts"],
    types: [],
    ...options,
  };
  const host = ts.createCompilerHost(compilerOptions);
  const { getSourceFile } = host;
  host.getSourceFile = (path, ...rest) => {
    if (!parsedFiles.has(path)) parsedFiles.set(path, getSourceFile(path, ...rest));
    return parsedFiles.get(path);
  };
  return ts
    .getPreEmitDiagnostics(ts.createProgram(paths, compilerOptions, host))
    .map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, "\n"));
}
