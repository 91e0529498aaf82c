import type { RowSink } from "../../../query/driver.ts";
import { NO_COLUMNS, type RowShape } from "../cells.ts";

export type RowTaker = Pick<RowSink, "open" | "accept">;

/** One request to the server, and what came of it. */
export class Exchange {
  /** Resolves when the server is ready again, or the connection is gone. */
  readonly done: Promise<void>;
  isDone = false;
  failure: unknown;
  /** The last command's tag, such as "UPDATE 3". */
  tag = "";
  /** False if the server is known to have run none of the statement. */
  mayHaveRun = false;
  /** The answers to a request to describe. */
  parameterTypes: readonly number[] = [];
  givesRows = false;
  shape: RowShape = NO_COLUMNS;
  protected readonly taker: RowTaker | undefined;
  #resolve!: () => void;

  constructor(taker?: RowTaker) {
    this.taker = taker;
    this.done = new Promise((resolve) => {
      this.#resolve = resolve;
    });
  }

  useShape(shape: RowShape): void {
    this.shape = shape;
    this.givesRows = true;
    this.taker?.open(shape.columns);
  }

  takeRow(texts: readonly (string | null)[]): void {
    this.taker?.accept(this.shape.fromTexts(texts));
  }

  /** Called when its caller has given up, for an exchange that waits for its reader rather than for the server. */
  stop(): void {}

  finish(): void {
    this.isDone = true;
    this.#resolve();
  }
}
