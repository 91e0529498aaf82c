import { runDatabaseSuite } from "../database-suite.ts";

await runDatabaseSuite({ dialect: "postgres", targets: { all: 0.8, insert: 1 }, lookups: 500 });
