import { messageOf, RowcastError } from "../errors.ts";
import type { HistoryRow } from "./history.ts";
import { REPAIR } from "./ledger.ts";
import { placeInUserCode } from "./load-failure.ts";
import type { Step } from "./step.ts";

/** What a step left. "unrecorded": all of it ran, but its row still marks it as running. */
export type StepOutcome = "undone" | "partial" | "unrecorded" | "done" | "unknown";

/** A failed step, on its way out of a connection that may be lost. */
export class StepFailure {
  readonly #step: Step;
  readonly #outcome: StepOutcome;
  readonly #line: number | undefined;
  readonly #cause: unknown;

  constructor(step: Step, outcome: StepOutcome, line: number | undefined, cause: unknown) {
    this.#step = step;
    this.#outcome = outcome;
    this.#line = line;
    this.#cause = cause;
  }

  /** The error for the user. The history is read only if nothing else tells the outcome. */
  async explained(readHistory: () => Promise<HistoryRow[] | undefined>): Promise<RowcastError> {
    const { file, direction } = this.#step;
    const cause = this.#cause;
    const outcome = this.#outcome === "unknown" ? this.#outcomeIn(await readHistory()) : this.#outcome;
    const place = this.#line === undefined ? "" : ` at line ${this.#line}`;
    const frame = file.isSql ? undefined : placeInUserCode(cause);
    // The next line says what is known, which may be more than the statement's own error knew.
    const reason =
      messageOf(cause).replace(/ The outcome is unknown: .*$/, "") +
      (frame === undefined ? "" : ` (${frame})`);
    const subject = `${direction === "up" ? "" : "Reverting "}${file.fileName}`;
    const verb = outcome === "done" ? "ended with an error" : "failed";
    const error = new RowcastError(
      "MIGRATION_FAILED",
      `${subject} ${verb}${place}: ${reason}\n${this.#textOf(outcome)}`,
      { cause },
    );
    return outcome === "unknown" ? Object.assign(error, { outcomeUnknown: true }) : error;
  }

  #outcomeIn(rows: readonly HistoryRow[] | undefined): StepOutcome {
    if (rows === undefined) return "unknown";
    const row = rows.find(({ version }) => version === this.#step.file.version);
    if (row !== undefined && row.state !== "applied") return "partial";
    return (row !== undefined) === (this.#step.direction === "up") ? "done" : "undone";
  }

  #textOf(outcome: StepOutcome): string {
    const [before, after] = this.#step.direction === "up" ? ["pending", "applied"] : ["applied", "pending"];
    const ran =
      this.#line === undefined
        ? "What it did"
        : this.#step.parts.length > 1
          ? "Some of what ran before that line"
          : "What ran before that line";
    return {
      undone: `It was rolled back, and is still ${before}.`,
      partial: `${ran} could not be rolled back, so it is recorded as failed. Undo that and run ${REPAIR}, or finish it by hand and add --finished.`,
      unrecorded: `All of it ran, but it is recorded as failed. Run ${REPAIR} with --finished.`,
      done: `It was committed, and is now ${after}. No later migration was run.`,
      unknown: `Whether it was committed is unknown. "rowcast migrate status" will show it as ${after} if it was.`,
    }[outcome];
  }
}
