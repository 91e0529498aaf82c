import { ConstraintError, type ErrorCode, RowcastError } from "rowcast";
import { ZodError } from "zod";

export interface Reply {
  readonly status: number;
  readonly body?: unknown;
}

export class HttpError extends Error {
  readonly status: number;
  readonly code: string;

  constructor(status: number, code: string, message: string) {
    super(message);
    this.status = status;
    this.code = code;
  }
}

/** The errors that a client can cure. Their messages speak of its own input. */
const STATUSES: Partial<Record<ErrorCode, number>> = {
  INVALID_CURSOR: 400,
  NOT_FOUND: 404,
  LIMIT_EXCEEDED: 413,
  MISSING_COLUMN: 422,
  AMBIGUOUS_COLUMN: 422,
  FILE_MALFORMED: 422,
  FILE_AMBIGUOUS: 422,
  INVALID_VALUE: 422,
};

/** Any other error is logged and not shown, since it may hold SQL. */
export function replyToFailure(error: unknown): Reply {
  if (error instanceof HttpError)
    return { status: error.status, body: { code: error.code, message: error.message } };
  if (error instanceof ZodError) {
    const issues = error.issues.map(({ path, message }) => ({ path: path.join("."), message }));
    return { status: 422, body: { code: "INVALID_REQUEST", issues } };
  }
  if (error instanceof ConstraintError && error.kind === "unique")
    return { status: 409, body: { code: "DUPLICATE", columns: error.columns } };
  if (error instanceof RowcastError) {
    const status = STATUSES[error.code];
    if (status !== undefined) return { status, body: { code: error.code, message: error.message } };
  }
  console.error(error);
  return { status: 500, body: { code: "INTERNAL_ERROR" } };
}
