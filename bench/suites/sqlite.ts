import { runDatabaseSuite } from "../database-suite.ts";

await runDatabaseSuite({
  dialect: "sqlite",
  targets: { all: 0.45, byKey: 1.25, range: 0.8, insert: 1, insertOne: 1.3, update: 1.3 },
  lookups: 4000,
  writes: 4000,
});
