// Makes the checkout's better-sqlite3 load the binary that was built for the Node that is running.
const { dlopen } = process;
process.dlopen = (module, path, ...flags) =>
  dlopen(module, path.endsWith("better_sqlite3.node") ? process.env.ROWCAST_BENCH_BINDING : path, ...flags);
