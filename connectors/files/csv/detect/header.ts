import type { CqlColumn } from '../../../../model/cql/table-schema';
import { RefusedError } from '../../../../model/errors/errors';
import type { TableSpec } from '../../../../model/job/job';
import { nameFinder } from '../../../../model/text/names';
import { folderValues } from '../../inputs/folder-columns';
import { type SampleRecord, usualWidth } from './sample';

/** The header is searched for in this many records. */
const MAX_TITLE_LINES = 30;
const VALUE =
  /^([+-]?[\d.,]*\d(e[+-]?\d+)?|\d{1,4}[-/.]\d\d?[-/.]\d{1,4}([ T].*)?|[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}|true|false|[^\s@]+@[^\s@.]+\.\S+|https?:\/\/\S+)$/i;

export function looksLikeData({ cells }: SampleRecord): boolean {
  return cells.some(isValue);
}

function isValue(cell: string): boolean {
  return cell.length < 300 && VALUE.test(cell);
}

/** The index of the header among a file's first records. There must be at least one record. */
export function headerIndex(records: readonly SampleRecord[], path: string): number {
  const { width } = usualWidth(records);
  const used = Math.max(...records.filter(({ cells }) => cells.length === width).map(({ filled }) => filled));
  const isFull = ({ filled }: SampleRecord): boolean => filled * 2 > used;
  const isWide = ({ cells }: SampleRecord): boolean => cells.length >= used && Math.abs(cells.length - width) <= 1;
  // An index column has no name where pandas or R wrote the file.
  const namesAllButFirst = ({ cells, filled }: SampleRecord): boolean => cells[0] === '' && filled === cells.length - 1;
  const index = records
    .slice(0, MAX_TITLE_LINES)
    .findIndex((record) => isWide(record) && (isFull(record) || namesAllButFirst(record)));
  const [found, above] = [records[index], records[index - 1]];
  if (!found || !above) return 0;

  // The record above may be the header, with rows that have too many fields.
  const aboveMayBeHeader = above.filled === above.cells.length && !looksLikeData(above);
  if (looksLikeData(found)) return aboveMayBeHeader ? index - 1 : index;
  // A single cell above rows of only text may also be the header of one column, whose values contain the delimiter.
  const isTitle = above.filled < 2 && (index > 1 || records.some(looksLikeData));
  if (!aboveMayBeHeader || isTitle || above.next.line < found.start.line) return index;
  if (records.slice(index).some(({ cells }) => cells.length === above.cells.length)) return index - 1;
  throw new RefusedError(
    `either line ${above.start.line} or line ${found.start.line} of ${path} may be its header. ` +
      'Set csv.skip to the number of lines above the header.',
  );
}

/** Whether the first of these records is a header, in a file from a tool that may or may not write one. */
export function startsWithHeader(
  records: readonly SampleRecord[],
  path: string,
  spec: TableSpec,
  target: readonly CqlColumn[] | undefined,
): boolean {
  const [first, ...rows] = records as [SampleRecord, ...SampleRecord[]];
  const findCell = nameFinder(first.cells, (cell) => [cell]);
  const known = [
    spec.columns,
    spec.partitionKey,
    Object.keys({ ...spec.rename, ...spec.types }),
    target?.map(({ name }) => name),
  ];
  const named = new Set(known.flatMap((names) => names?.flatMap((name) => findCell(name) ?? []) ?? []));
  if (named.size * 2 > first.cells.length) return true;
  if (looksLikeData(first) || first.forms.includes('null')) return false;
  if (named.size > 0) return true;
  const headsValues = (name: string, field: number): boolean => {
    const values = rows.flatMap(({ cells }) => cells[field] || []);
    return name !== '' && values.length > 1 && values.every(isValue);
  };
  if (first.cells.some(headsValues)) return true;
  if (target && !spec.columns) return false;
  throw new RefusedError(
    `line ${first.start.line} of ${path} may be a header or a row. Set csv.header to true or to false.`,
  );
}

/**
 * The column names of a file without a header: `columns` if that lists every field, and otherwise column1, column2 and
 * so on. `inTableOrder` are the target's names, if the file is known to be in that order.
 */
export function namesWithoutHeader(
  path: string,
  width: number,
  spec: TableSpec,
  inTableOrder?: readonly string[],
): string[] {
  const isNumbered = (name: string): boolean => /^column\d+$/i.test(name);
  const inFolders = folderValues(path);
  const own = spec.columns?.length === width ? spec.columns : spec.columns?.filter((name) => !inFolders.has(name));
  const listed = own ?? (Object.keys(spec.rename ?? {}).some(isNumbered) ? undefined : inTableOrder);
  return listed?.length === width && !listed.some(isNumbered)
    ? [...listed]
    : columnNames(Array.from({ length: width }, () => ''));
}

/** A header's cells as names that are neither empty nor repeated. */
export function columnNames(cells: readonly string[]): string[] {
  const seen = new Map<string, number>();
  return cells.map((cell, field) => {
    const name = cell.normalize('NFC') || `column${field + 1}`;
    const times = (seen.get(name) ?? 0) + 1;
    seen.set(name, times);
    return times === 1 ? name : `${name}_${times}`;
  });
}
