import type { DeriveRule } from './derive';
import { JobError } from './errors';
import type { TableSpec } from './job/job';
import type { TableLayout } from './manifest';
import { findByName, suggest } from './names';

/** A column on its way to the target: staged or derived, under its new name. */
export interface Candidate {
  readonly name: string;
  readonly stagedName: string;
  readonly sourceName: string;
  readonly staged?: number;
  readonly rule?: DeriveRule;
}

export function spellings(candidate: Candidate): string[] {
  return [candidate.name, candidate.stagedName, candidate.sourceName];
}

export function findColumn(name: string, candidates: readonly Candidate[], setting: string): Candidate {
  const found = findByName(name, candidates, spellings);
  if (found) return found;
  throw new JobError(
    `${setting} names the column ${name}, which the table lacks. ${suggest(
      name,
      candidates.map((c) => c.name),
    )}`,
  );
}

/** The new name of each column that `rename` names. The source's spelling comes first, so it can be applied twice. */
export function renamings<T extends { name: string; sourceName: string }>(
  columns: readonly T[],
  spec: TableSpec,
): Map<T, string> {
  const renamed = new Map<T, string>();
  for (const [from, to] of Object.entries(spec.rename ?? {})) {
    const column =
      findByName(from, columns, ({ sourceName }) => [sourceName]) ?? findByName(from, columns, ({ name }) => [name]);
    if (column) renamed.set(column, createdName(to));
    else if (!spec.optionalColumns?.includes(from) && !columns.some(({ name }) => name === createdName(to))) {
      throw new JobError(
        `rename names the column ${from}, which the table lacks. ${suggest(
          from,
          columns.map(({ name }) => name),
        )}`,
      );
    }
  }
  return renamed;
}

/** A name that the job gives to a column follows CQL: unquoted it folds, and quoted it is exact. */
function createdName(name: string): string {
  return /^"(.+)"$/s.exec(name)?.[1]?.replaceAll('""', '"') ?? name.toLowerCase();
}

export function candidatesOf(layout: TableLayout, spec: TableSpec): Candidate[] {
  const renamed = renamings(layout.columns, spec);
  const candidates: Candidate[] = [
    ...layout.columns.map((column, staged) => ({
      name: renamed.get(column) ?? column.name,
      stagedName: column.name,
      sourceName: column.sourceName,
      staged,
    })),
    ...Object.entries(spec.derive ?? {}).map(([name, rule]) => ({
      name: createdName(name),
      stagedName: '',
      sourceName: '',
      rule,
    })),
  ];
  const repeated = candidates.find(
    (candidate, index) => candidates.findIndex(({ name }) => name === candidate.name) < index,
  );
  if (repeated) throw new JobError(`two columns would be named ${repeated.name}. Change one in rename or derive.`);
  return candidates;
}
