/** What the job and the target say about the columns of files, whatever their format. */

import { type CqlType, containsKind, parseCqlType } from '../../../model/cql/cql-type';
import type { CqlColumn } from '../../../model/cql/table-schema';
import { JobError, RefusedError } from '../../../model/errors/errors';
import type { TableSpec } from '../../../model/job/job';
import type { TableLayout } from '../../../model/manifest/manifest';
import { aliasesOf, jobColumnsOf, targetColumnFinder } from '../../../model/mapping/column-names';
import { nameFinder } from '../../../model/text/names';
import { type EpochUnit, likelyEpochUnit } from '../../../model/values/epochs';
import type { BlobFormat } from '../../../model/values/value-format';

/** A type that the job or the target asks for. A user-defined one of a new table is known only to the import. */
export type DeclaredType = CqlType | 'userDefined';

export interface Declaration {
  readonly type?: DeclaredType | undefined;
  /** Each is set only where the type holds a value that it applies to. */
  readonly epoch?: EpochUnit | undefined;
  readonly blobs?: BlobFormat | undefined;
}

/** One for each of the layout's columns. `types` decides, then the target, and then a setting that names the column. */
export function declarationsOf(
  layout: TableLayout,
  spec: TableSpec,
  target: readonly CqlColumn[] | undefined,
): { declarations: Declaration[]; warnings: string[] } {
  const candidates = jobColumnsOf(layout, spec);
  const [find, targetOf] = [nameFinder(candidates, aliasesOf), targetColumnFinder(target ?? [])];
  const types: (DeclaredType | undefined)[] = candidates
    .slice(0, layout.columns.length)
    .map((candidate) => targetOf(candidate)?.type);
  for (const [name, text] of Object.entries(spec.types ?? {})) {
    const index = find(name)?.staged;
    if (index !== undefined) types[index] = parseDeclared(text, name, spec) ?? types[index] ?? 'userDefined';
  }

  const warnings: string[] = [];
  const byColumn = <T extends string>(
    setting: string,
    given: T | Record<string, T> | undefined,
    kinds: readonly CqlType['kind'][],
    implied: (value: T) => CqlType,
  ): (T | undefined)[] => {
    const applies = (type: DeclaredType | undefined): boolean =>
      typeof type === 'object' && kinds.some((kind) => containsKind(type, kind));
    const unused = (what: string): string =>
      `${setting} is ignored${what}: the table has no ${what ? 'such ' : ''}column of type ${kinds.join(' or ')}`;
    if (typeof given === 'string' && !types.some(applies)) warnings.push(unused(''));
    const values = types.map((type) => (typeof given === 'string' && applies(type) ? given : undefined));
    const unknown: string[] = [];
    for (const [name, value] of Object.entries(typeof given === 'object' ? given : {})) {
      const index = find(name)?.staged;
      if (index !== undefined) types[index] ??= implied(value);
      if (index !== undefined && applies(types[index])) values[index] = value;
      else unknown.push(name);
    }
    if (unknown.length > 0) warnings.push(unused(` for ${unknown.slice(0, 5).join(', ')}`));
    return values;
  };
  const epochs = byColumn<EpochUnit>('epochUnit', spec.epochUnit, ['timestamp', 'date'], (unit) => ({
    kind: unit === 'days' ? 'date' : 'timestamp',
  }));
  const blobs = byColumn<BlobFormat>('blobFormat', spec.blobFormat, ['blob'], () => ({ kind: 'blob' }));
  return { declarations: types.map((type, index) => ({ type, epoch: epochs[index], blobs: blobs[index] })), warnings };
}

function parseDeclared(text: string, name: string, spec: TableSpec): CqlType | undefined {
  try {
    return parseCqlType(text);
  } catch (error) {
    // With a target, the mapping knows the user-defined types and reports a mistake.
    if (spec.to !== undefined) return undefined;
    throw error instanceof JobError ? new JobError(`types.${name}: ${error.message}`) : error;
  }
}

export function isDateOrTimestamp(type: DeclaredType | undefined): boolean {
  return typeof type === 'object' && (type.kind === 'date' || type.kind === 'timestamp');
}

/** Other common meanings of numbers with this many digits. */
const OTHER_MEANINGS: Readonly<Record<number, string>> = {
  5: ' A spreadsheet counts days from 1899-12-30: save its dates as text, or convert them in a transform.',
  8: ' For dates like 20150304, set csv.dateFormat to "%Y%m%d", or convert them in a transform.',
  14: ' For times like 20150304134500, set csv.timestampFormat to "%Y%m%d%H%M%S", or convert them in a transform.',
};

/** `digits` is the length of the column's largest number, if known. */
export function missingEpochUnit(name: string, digits: number | undefined): RefusedError {
  const unit = digits === undefined ? 'milliseconds' : likelyEpochUnit(digits);
  const likely = digits === undefined ? 'in a unit that the files do not name' : `and they look like ${unit}`;
  return new RefusedError(
    `${name} holds numbers instead of dates or times, ${likely}. If they count from 1970, set epochUnit: {${name}: ${unit}}.${OTHER_MEANINGS[digits ?? 0] ?? ''}`,
  );
}

/** A wrong unit gives valid times, in 1970 or thousands of years from now. */
export function epochWarning(name: string, unit: EpochUnit, digits: number | undefined): string | undefined {
  const likely = digits ? likelyEpochUnit(digits) : unit;
  if (likely === unit) return undefined;
  return `${name} is read as ${unit} since 1970, but its numbers look like ${likely}. Check epochUnit`;
}
