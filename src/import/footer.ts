import type { Reject } from "./loader.ts";

/** Notices when the bad rows look like totals or notes under the data. */
export class FooterWatch {
  #firstLine = Infinity;
  /** A row of data seldom has more than one bad cell. */
  #hasUnlikeRow = false;

  async *watch(rejects: AsyncIterable<Reject>): AsyncGenerator<Reject> {
    for await (const reject of rejects) {
      this.#firstLine = Math.min(this.#firstLine, reject.row.line);
      this.#hasUnlikeRow ||= reject.issues.length > 1;
      yield reject;
    }
  }

  /** @param lastLoadedLine 0 if no row was good. */
  hint(headerLine: number | undefined, lastLoadedLine: number): string | undefined {
    if (!this.#hasUnlikeRow || lastLoadedLine === 0 || this.#firstLine < lastLoadedLine) return undefined;
    return `If the file ends in totals or notes, add the option range ${headerLine ?? 1}:N, where N is the last line of its data.`;
  }
}
