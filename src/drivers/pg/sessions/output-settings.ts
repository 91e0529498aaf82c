/** Tells whether the session prints values exactly, and makes it do so until the transaction ends. */
export const PRELUDE = `select current_setting('DateStyle') like 'ISO%' and current_setting('bytea_output') = 'hex'
    and current_setting('extra_float_digits')::int > 0,
  set_config('DateStyle', 'ISO', true), set_config('bytea_output', 'hex', true), set_config('extra_float_digits', '3', true)`;

/**
 * Three settings can make the server print a date, bytes or a float in a form that we would misread.
 * Until a session is known to have harmless ones, each query is preceded
 * by a statement that overrides them for its transaction alone. So nothing stays changed on a
 * user's pool, or on a server connection that PgBouncer shares out.
 */
export class OutputSettings {
  areExact = false;
  /** Something in this transaction may be hiding the session's own settings. */
  #areMasked = false;

  noteAnswer(areExact: boolean): void {
    this.areExact = areExact && !this.#areMasked;
    this.#areMasked = true;
  }

  /** Called when a statement may have changed them. */
  doubt(): void {
    this.areExact = false;
    this.#areMasked = true;
  }

  noteTransactionEnd(): void {
    this.#areMasked = false;
  }
}
