export const DEFAULT_POOL_SIZE = 10;
export const KEEP_ALIVE_DELAY_MS = 60_000;
