// Prints the totals of a vitest JSON report, and fails if a test was skipped: CI must run them all.
import { readFileSync } from "node:fs";

const { numPassedTests, numFailedTests, numTotalTests, testResults } = JSON.parse(
  readFileSync(process.argv[2], "utf8"),
);
const unloaded = testResults.filter((file) => file.status === "failed" && file.assertionResults.length === 0);
const failed = numFailedTests + unloaded.length;
const skipped = numTotalTests - numPassedTests - numFailedTests;
if (skipped > 0)
  console.error("Tests were skipped. CI needs both servers, and the sample data in ROWCAST_SAMPLES.");
console.log(`${numPassedTests} passed, ${failed} failed${skipped > 0 ? `, ${skipped} skipped` : ""}`);
if (failed > 0 || skipped > 0 || numPassedTests === 0) process.exitCode = 1;
