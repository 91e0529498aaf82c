import { join } from "node:path";

/** The folder of public sample data, which is no part of the repository. */
export const samplesFolder = process.env.ROWCAST_SAMPLES;

/** For `describe.skipIf(withoutSamples("…"))`: says what is skipped, and why. */
export function withoutSamples(what: string): boolean {
  if (!samplesFolder) console.warn(`Skipping ${what}: set ROWCAST_SAMPLES to the folder of sample data.`);
  return !samplesFolder;
}

export function samplePath(...parts: string[]): string {
  return join(samplesFolder ?? "", ...parts);
}
