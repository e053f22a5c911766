import { JobError } from '../../model/errors/errors';
import type { TableSpec } from '../../model/job/job';
import type { StagedTable, TableLayout } from '../../model/manifest/manifest';
import { suggest } from '../../model/text/names';

export interface InputTable extends TableLayout {
  readonly name: string;
  /** Absent in a preview. */
  readonly rejects?: StagedTable['rejects'];
}

/** The tables that a transform may name: those of the source, and the transforms before it. */
export interface ReadableTables {
  readonly names: readonly string[];
  /** The transform itself, and those after it. */
  readonly later: readonly string[];
  table(name: string): Promise<InputTable>;
}

export function inputName(written: string, { names, later }: ReadableTables): string {
  const matches = (name: string): boolean => name.toLowerCase() === written.toLowerCase();
  const found = names.find(matches);
  if (found !== undefined) return found;
  if (later.some(matches))
    throw new JobError(
      `transform reads ${written}, which is not defined before it. Move ${written} above it in the job.`,
    );
  const hint = suggest(written.split('.').at(-1) ?? written, names) || 'Add it under `tables`.';
  throw new JobError(`transform reads ${written}, which is not the name of a table in this job. ${hint}`);
}

/** Which of a job's tables a transform can read: every table of the source, and the transforms before it. */
export function readableBy(transform: TableSpec, tables: readonly TableSpec[]): { names: string[]; later: string[] } {
  const position = tables.findIndex(({ name }) => name === transform.name);
  const later = tables.filter((table, index) => table.transform !== undefined && index >= position);
  return {
    names: tables.filter((table) => !later.includes(table)).map(({ name }) => name),
    later: later.map(({ name }) => name),
  };
}

/** For tables that are described and not yet staged. */
export function previewTables(
  transform: TableSpec,
  tables: readonly TableSpec[],
  layouts: readonly InputTable[],
): ReadableTables {
  return {
    ...readableBy(transform, tables),
    async table(name) {
      const layout = layouts.find((candidate) => candidate.name === name);
      if (!layout) throw new Error(`${name} was not described before ${transform.name}.`);
      return layout;
    },
  };
}
