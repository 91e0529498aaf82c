const DATABASES = ["sqlite", "postgres", "mysql"] as const;

export type DatabaseName = (typeof DATABASES)[number];

/** The databases that ROWCAST_DATABASES names, or all. A misspelt name fails rather than test nothing. */
export function selectedDatabases(): DatabaseName[] {
  const names = (process.env.ROWCAST_DATABASES ?? "").split(/[\s,]+/).filter((name) => name !== "");
  const unknown = names.find((name) => !DATABASES.some((database) => database === name));
  if (unknown !== undefined) {
    throw new Error(`ROWCAST_DATABASES names "${unknown}". Choose from: ${DATABASES.join(", ")}.`);
  }
  return DATABASES.filter((database) => names.length === 0 || names.includes(database));
}
