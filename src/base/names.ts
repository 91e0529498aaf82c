const IGNORED_IN_NAMES = /[\s_.-]+/g;

/** Normalizing a run of combining marks takes quadratic time, and no real name is this long. */
const LONGEST_NORMALIZED_NAME = 1000;

/** The form in which names are compared: no case, spaces, `_`, `-` or `.`, in one Unicode normal form. */
export function looseName(name: string): string {
  const normal = name.length > LONGEST_NORMALIZED_NAME ? name : name.normalize("NFKC");
  return normal.toLowerCase().replace(IGNORED_IN_NAMES, "");
}

/** The names that `wanted` means: those equal to it, or failing that, those loosely equal. */
export function matchingNames(wanted: string, names: readonly string[]): string[] {
  if (names.includes(wanted)) return [wanted];
  const loose = looseName(wanted);
  return names.filter((name) => looseName(name) === loose);
}

const LONGEST_COMPARED_NAME = 100;

/** Edits from one name to the other, where swapping two neighbours is one edit. */
function editDistance(a: string, b: string): number {
  let beforeLast: number[] = [];
  let last = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 1; i <= a.length; i++) {
    const current = [i];
    for (let j = 1; j <= b.length; j++) {
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      current[j] = Math.min(
        last[j]! + 1,
        current[j - 1]! + 1,
        last[j - 1]! + (a[i - 1] === b[j - 1] ? 0 : 1),
        swapped ? beforeLast[j - 2]! + 1 : Infinity,
      );
    }
    [beforeLast, last] = [last, current];
  }
  return last[b.length]!;
}

/** The closest of `names` within `reach` edits of `wanted`. */
export function nearestName(wanted: string, names: Iterable<string>, reach?: number): string | undefined {
  const loose = looseName(wanted);
  if (loose.length > LONGEST_COMPARED_NAME) return undefined;
  let best: string | undefined;
  let bound = (reach ?? Math.max(1, Math.floor(loose.length / 2.5))) + 1;
  for (const name of names) {
    const candidate = looseName(name);
    if (Math.abs(candidate.length - loose.length) >= bound) continue;
    const distance = editDistance(loose, candidate);
    if (distance < bound) [best, bound] = [name, distance];
  }
  return best;
}

/** ` Did you mean "x"?`, or "" when nothing is near. */
export function suggestion(wanted: string, names: Iterable<string>): string {
  const nearest = nearestName(wanted, names);
  return nearest === undefined ? "" : ` Did you mean ${JSON.stringify(nearest)}?`;
}

const MOST_LISTED_NAMES = 40;

/** Names for a message, quoted only where they would otherwise be hard to tell apart. */
export function listNames(names: readonly string[]): string {
  const shown = names
    .slice(0, MOST_LISTED_NAMES)
    .map((name) => (/^[\p{L}\p{N}_.]{1,80}$/u.test(name) ? name : JSON.stringify(name.slice(0, 80))));
  const rest = names.length - shown.length;
  return `${shown.join(", ") || "(none)"}${rest > 0 ? ` and ${rest} more` : ""}`;
}
