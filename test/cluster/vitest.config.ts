import { defineConfig } from "vitest/config";
import suite from "../../vitest.config.ts";

/** Each file starts a cluster of its own, so they run one at a time and need no shared server. */
export default defineConfig({
  ...suite,
  test: {
    include: ["test/cluster/**/*.test.ts"],
    fileParallelism: false,
    testTimeout: 180_000,
    hookTimeout: 300_000,
  },
});
