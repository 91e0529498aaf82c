import { runDatabaseSuite } from "../database-suite.ts";

await runDatabaseSuite({
  dialect: "postgres",
  targets: { all: 0.8, insert: 1, insertOne: 1.3, update: 1.3 },
  lookups: 500,
  writes: 200,
});
