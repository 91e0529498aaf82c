const totals = { passed: 0, failed: 0 };

/** Runs one check and prints its outcome. True if it passed. */
export function check(name, action) {
  const start = performance.now();
  try {
    action();
  } catch (error) {
    totals.failed++;
    console.log(`FAILED  ${name}\n${error.message.replace(/^/gm, "        ")}`);
    return false;
  }
  totals.passed++;
  console.log(`ok      ${name} (${Math.round((performance.now() - start) / 1000)} s)`);
  return true;
}

/** Prints the totals. True if something was checked, and nothing failed. */
export function passed() {
  console.log(`package: ${totals.passed} passed, ${totals.failed} failed`);
  return totals.passed > 0 && totals.failed === 0;
}
