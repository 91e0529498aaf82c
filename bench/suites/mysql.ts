import { runDatabaseSuite } from "../database-suite.ts";

await runDatabaseSuite({ dialect: "mysql", targets: { all: 0.8, insert: 1 }, lookups: 500 });
