/** The fields of an error that the server sent, under the names that libraries give them. */
export interface ServerError extends Error {
  readonly code: string;
  readonly severity: string;
  readonly detail?: string;
  readonly hint?: string;
  readonly position?: string;
  readonly schema?: string;
  readonly table?: string;
  readonly column?: string;
  readonly constraint?: string;
  readonly routine?: string;
  readonly where?: string;
}

export function isServerError(error: unknown): error is ServerError {
  return error instanceof Error && "severity" in error;
}
