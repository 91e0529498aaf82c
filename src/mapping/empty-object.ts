import type { ColumnType } from "../columns/column-type.ts";
import { spellsNull } from "../columns/converter.ts";
import { defaultReader, mayBeAbsent } from "./cell-planner.ts";
import type { ColumnUse } from "./findings.ts";
import { type Place, siteAt } from "./place.ts";
import type { RowReader } from "./steps.ts";

/** Applies `.nullable()`, `.default()` and `.optional()` to an embedded object that `uses` these columns. */
export function unlessEmpty(
  read: RowReader,
  type: ColumnType,
  place: Place,
  uses: readonly ColumnUse[],
): RowReader {
  if (uses.length === 0) return read;
  const { makeDefault } = type.converter;
  const readDefault = makeDefault && defaultReader(makeDefault, siteAt(place));
  const onNull = type.spec.nullable ? () => null : readDefault;
  const deciding = decidingUses(uses, place);
  const readPresent = onNull && deciding.length > 0 ? unlessNull(read, onNull, deciding) : read;
  const onAbsent = readDefault ?? (place.path.length > 0 && mayBeAbsent(type, place) && (() => undefined));
  if (!onAbsent) return readPresent;
  return (cells, faults, row) =>
    (uses.every(({ position }) => cells[position] === undefined) ? onAbsent : readPresent)(
      cells,
      faults,
      row,
    );
}

/** An object is NULL when its key is; without a key, when all its columns are. */
function decidingUses(uses: readonly ColumnUse[], place: Place): readonly ColumnUse[] {
  const keys = uses.filter(({ type, path }) => type.spec.key && path.length === place.path.length + 1);
  // JSON tells null from an object of nulls, so the second must come back as it was stored.
  const isJsonObject = place.nested && place.path.length === 0;
  return keys.length > 0 || isJsonObject ? keys : uses;
}

function unlessNull(read: RowReader, onNull: RowReader, deciding: readonly ColumnUse[]): RowReader {
  const positions = deciding.map(({ position }) => position);
  const hasNullTexts = deciding.some(({ type: { spec } }) => spec.blankAsNull || spec.nullTexts.length > 0);
  return (cells, faults, row) => {
    for (let at = 0; at < positions.length; at++) {
      const cell = cells[positions[at]!];
      if (cell === null || cell === undefined) continue;
      if (!hasNullTexts || !spellsNull(deciding[at]!.type.spec, cell)) return read(cells, faults, row);
    }
    return onNull(cells, faults, row);
  };
}
