import { RowcastError } from "rowcast";

/** The RowcastError that a call throws. Anything else fails the test. */
export function thrownBy(call: () => unknown) {
  try {
    call();
  } catch (error) {
    if (error instanceof RowcastError) return error as RowcastError & Record<string, unknown>;
    throw error;
  }
  throw new Error("Expected an error, but the call succeeded.");
}

/** The RowcastError that a promise rejects with. Anything else fails the test. */
export function rejectionOf(promise: Promise<unknown>) {
  return promise.then(
    () => thrownBy(() => {}),
    (error) =>
      thrownBy(() => {
        throw error;
      }),
  );
}
