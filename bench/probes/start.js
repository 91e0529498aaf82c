// JavaScript, so that no loader of TypeScript adds to the time.
const sides = {
  async driver() {
    const { default: Database } = await import("better-sqlite3");
    return async () => new Database(":memory:").prepare("select 42").pluck().get();
  },
  async rowcast() {
    const { connect, t } = await import("rowcast");
    // rowcast would put this off until it connects.
    await import("better-sqlite3");
    return async () => (await connect(":memory:")).one(t.int(), "select 42");
  },
};

const start = performance.now();
const firstQuery = await sides[process.argv[2]]();
const imported = performance.now() - start;
const answer = await firstQuery();
console.log(JSON.stringify({ imported, answered: performance.now() - start, answer }));
