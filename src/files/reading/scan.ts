import { show } from "../../base/show.ts";
import { hasFraction } from "../../columns/facts.ts";
import { type Issue, MappingError } from "../../errors.ts";
import type { Fold } from "../../mapping/nesting/fold.ts";
import { checkTarget, planFor } from "../../mapping/plan.ts";
import { MAPPING_OPTIONS, type MappingOptions, type Target } from "../../mapping/target.ts";
import { type Fault, issueOf, mappingError } from "../../table/issues.ts";
import type { FileRow } from "../file-row.ts";
import { type ReadOptions, type ReadSettings, readSettings } from "../options.ts";
import { Ambiguity } from "../spellings/convention.ts";
import { areaFor, declaredColumns, planFile, targetFit } from "./file-plan.ts";
import { headingsOf } from "./headings.ts";
import { withConventions } from "./look-ahead.ts";
import { openTable } from "./open-table.ts";
import { RowConverter } from "./row-converter.ts";
import type { SheetFault } from "./row-fit.ts";
import { ByteSource, checkSource, type FileSource } from "./source.ts";

/** A file that has been opened for a target. */
export interface Scan {
  readonly columns: readonly string[];
  readonly headerLine: number | undefined;
  readonly delimiter: string | undefined;
  readonly batches: AsyncIterable<readonly FileRow[]> | readonly never[];
  /** If it adds to `faults`, which must be empty, its result means nothing. */
  convert(row: FileRow, faults: Fault[], index: number): unknown;
  close(): Promise<void>;
}

/** Checks the arguments at once, and gives the function that opens the file. With a fold, rows are converted into that. */
export function prepareScan(
  owner: string,
  target: Target,
  source: FileSource,
  options: (ReadOptions & MappingOptions) | undefined,
): { settings: ReadSettings; open(lookAhead: number, fold?: Fold): Promise<Scan> } {
  checkSource(source);
  const bytes = new ByteSource(source, options?.signal);
  checkTarget(target);
  const given = readSettings(owner, options, MAPPING_OPTIONS);
  const readsFractions = declaredColumns(target)?.every(({ type }) => hasFraction(type.spec.codec.facts));
  const settings = { ...given, area: areaFor(target, given.area), readsFractions, readsColumns };

  function readsColumns(columns: readonly string[]): boolean {
    try {
      return Boolean(planFor(target, columns, { missing: given.missing }));
    } catch (thrown) {
      if (thrown instanceof MappingError) return false;
      throw thrown;
    }
  }

  async function open(lookAhead: number, fold?: Fold): Promise<Scan> {
    const table = await openTable(
      bytes,
      { ...settings, limits: { ...settings.limits, lookAhead } },
      headingsOf(target),
    );
    const { grid, close } = table;
    const { delimiter } = grid;
    try {
      if (table.firstRows.length === 0) {
        await close();
        return { columns: [], headerLine: undefined, delimiter, batches: [], convert() {}, close };
      }
      const plan = planFile(target, table, settings);
      const converter = new RowConverter(target, plan, table, settings, fold?.reader(plan.nesting!));
      const headerLine = plan.header?.line || undefined;
      const rows = table.rows({
        hasHeader: plan.header !== undefined,
        fitOf: targetFit(plan, table, settings),
      });
      return {
        columns: plan.columns,
        headerLine,
        delimiter,
        batches: withConventions(rows, converter, lookAhead),
        convert: converter.convert.bind(converter),
        close,
      };
    } catch (thrown) {
      await close();
      throw thrown;
    }
  }

  return { settings, open };
}

/** Empties `faults` into issues. */
export function takeIssues(faults: SheetFault[], index: number, line: number): Issue[] {
  return faults.splice(0).map((fault) => {
    const [issue, { sheet }] = [issueOf(fault, index, line), fault];
    return sheet === undefined
      ? issue
      : { ...issue, sheet, message: `Sheet ${show(sheet)}: ${issue.message}` };
  });
}

/** The error for one row's faults. */
export function lineError(faults: Fault[], index: number, line: number): MappingError {
  const isAmbiguous = faults.some(({ refusal }) => refusal instanceof Ambiguity);
  const error = mappingError(takeIssues(faults, index, line));
  return isAmbiguous ? new MappingError("FILE_AMBIGUOUS", error.message, error.issues) : error;
}
