// Compiles with tsc, then joins its modules into a few files: Node takes several times longer to load
// two hundred small modules than the same code in one. The declarations stay as tsc wrote them.
import { spawnSync } from "node:child_process";
import { chmodSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { isAbsolute, join } from "node:path";
import { fileURLToPath } from "node:url";
import { transform } from "esbuild";
import { rollup } from "rollup";

const root = fileURLToPath(new URL("..", import.meta.url));
const dist = join(root, "dist");
const manifest = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));

rmSync(dist, { recursive: true, force: true });
const tsc = createRequire(import.meta.url).resolve("typescript/bin/tsc");
if (spawnSync(process.execPath, [tsc], { cwd: root, stdio: "inherit" }).status !== 0) process.exit(1);

const entries = [
  manifest.bin.rowcast,
  ...Object.values(manifest.exports).flatMap((target) => target.default ?? []),
].map((path) => join(root, path));
const bundle = await rollup({
  input: Object.fromEntries(entries.map((path) => [path.slice(dist.length + 1, -".js".length), path])),
  external: (id) => id.endsWith(".cjs") || !(id.startsWith(".") || isAbsolute(id)),
  treeshake: false,
});

/** What `import "rowcast"` loads, besides its entry file. */
function coreModules(getModuleInfo) {
  const found = new Set(getModuleInfo(join(dist, "index.js")).importedIds);
  for (const id of found) for (const imported of getModuleInfo(id).importedIds) found.add(imported);
  return found;
}

for (const file of readdirSync(dist, { recursive: true })) if (file.endsWith(".js")) rmSync(join(dist, file));
let core;
await bundle.write({
  dir: dist,
  chunkFileNames: "[name].js",
  minifyInternalExports: false,
  hoistTransitiveImports: false,
  generatedCode: "es2015",
  // Without comments and in ASCII, a file is quicker to decode and to compile. It is not minified.
  plugins: [{ name: "plain-text", renderChunk: async (code) => (await transform(code)).code }],
  manualChunks(id, { getModuleInfo }) {
    core ??= coreModules(getModuleInfo);
    return core.has(id) ? "core" : undefined;
  },
});
chmodSync(join(root, manifest.bin.rowcast), 0o755);
