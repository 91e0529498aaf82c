// JavaScript, so that no loader of TypeScript adds to the time.
const sides = {
  async driver() {
    const { default: Database } = await import("better-sqlite3");
    return new Database(":memory:").prepare("select 42").pluck().get();
  },
  async rowcast() {
    const { connect, t } = await import("rowcast");
    return (await connect(":memory:")).one(t.int(), "select 42");
  },
};

const start = performance.now();
const answer = await sides[process.argv[2]]();
const ms = performance.now() - start;
console.log(JSON.stringify({ ms, answer }));
