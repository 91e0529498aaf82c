import { availableParallelism } from "node:os";
import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";
import manifest from "./package.json" with { type: "json" };

/** Tests import the package by its public names, which lead to the source. */
export const entryPoints = Object.entries(manifest.exports).flatMap(([path, target]) =>
  typeof target === "string"
    ? []
    : {
        find: new RegExp(`^rowcast${path.slice(1)}$`),
        replacement: fileURLToPath(
          new URL(target.default.replace("dist", "src").replace(/js$/, "ts"), import.meta.url),
        ),
      },
);

/** Without native addons better-sqlite3 cannot load, so a `sqlite:` URL falls back, in child processes too. */
const onNodeSqlite = { execArgv: ["--no-addons"], env: { NODE_OPTIONS: "--no-addons" } };

export default defineConfig({
  resolve: { alias: entryPoints },
  esbuild: { target: "node20", include: /\.[cm]?ts$/ },
  test: {
    ...(process.env.ROWCAST_DRIVER === "node-sqlite" && onNodeSqlite),
    include: ["test/**/*.test.ts"],
    exclude: ["test/cluster/**"],
    globalSetup: ["test/servers/global-setup.ts"],
    // Many tests mostly wait for a server or a child process.
    maxWorkers: Math.max(3, availableParallelism() - 1),
    testTimeout: 60_000,
    hookTimeout: 60_000,
  },
});
