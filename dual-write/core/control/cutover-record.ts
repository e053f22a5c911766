import { NOW_SELECTOR, writeTimeSelector } from '../../../connectors/cassandra/cql/cell-metadata';
import type { CqlSession } from '../../../connectors/cassandra/cql/cql-session';
import { isMissingTable } from '../../../connectors/cassandra/cql/errors';
import { selectFirst } from '../../../connectors/cassandra/cql/select';
import { whereEquals } from '../../../connectors/cassandra/cql/statements';
import { sharedTables } from '../../../model/cutover/control-tables';
import { CONTROL_FORMAT, type CutoverDefinition } from '../../../model/cutover/definition';
import type { RequiredWriters } from '../../../model/cutover/job';
import { isPhase, type Phase, writesNew, writesOld } from '../../../model/cutover/phases';
import { RefusedError } from '../../../model/errors/errors';

/** A cutover's row in `cassferry_cutovers`. Times are milliseconds since 1970, by the server's clock. */
export interface CutoverRecord {
  readonly definition: CutoverDefinition;
  readonly phase: Phase;
  /** The ID of the last change of phase. Writers confirm it, so a phase that is entered twice is confirmed twice. */
  readonly step: string;
  readonly previous?: { readonly phase: Phase; readonly step: string } | undefined;
  /** Changes with every return to `old-only`. A backfill belongs to one generation. */
  readonly generation: string;
  /** Whether the new table and the control data are free of what earlier generations wrote. */
  readonly emptied: boolean;
  readonly writers: RequiredWriters;
  readonly leaseMs: number;
  readonly claimedAt: number;
  readonly changedAt: number;
  /** When enough writers were first seen to have confirmed this step, or an operator confirmed it. */
  readonly confirmedAt?: number | undefined;
  readonly readAt: number;
}

export function writesBoth(record: CutoverRecord | undefined): record is CutoverRecord {
  return record !== undefined && writesOld(record.phase) && writesNew(record.phase);
}

const SELECTORS = {
  format: 'format',
  definition: 'definition',
  phase: 'phase',
  step: 'step',
  previousPhase: 'previous_phase',
  previousStep: 'previous_step',
  generation: 'generation',
  emptied: 'emptied',
  writers: 'writers',
  leaseMs: 'lease_ms',
  confirmedStep: 'confirmed_step',
  claimedAt: writeTimeSelector('format'),
  changedAt: writeTimeSelector('step'),
  confirmedAt: writeTimeSelector('confirmed_step'),
  readAt: NOW_SELECTOR,
};
type Field = keyof typeof SELECTORS;

/** Undefined where no cutover of this name has started, even if that means that there are no control tables. */
export function readCutover(session: CqlSession, keyspace: string, name: string): Promise<CutoverRecord | undefined> {
  return rereadCutover(session, keyspace, name).catch((error: unknown) =>
    isMissingTable(error) ? undefined : Promise.reject(error),
  );
}

/** For a caller that has seen the cutover before, to whom a missing control table is an error. */
export async function rereadCutover(
  session: CqlSession,
  keyspace: string,
  name: string,
): Promise<CutoverRecord | undefined> {
  const [table, selectors] = [sharedTables(keyspace).cutovers, Object.values(SELECTORS)];
  const row = await selectFirst(session, { table, selectors, where: whereEquals({ name }) });
  const cell = (field: Field): Buffer | undefined => row[Object.keys(SELECTORS).indexOf(field)] ?? undefined;
  const text = (field: Field): string => cell(field)?.toString() ?? '';
  const number = (field: Field): number => Number(cell(field)?.readBigInt64BE() ?? 0n);
  if (row.length === 0) return undefined;

  const [format, phase, previousPhase] = [cell('format')?.readInt32BE(), text('phase'), text('previousPhase')];
  if (format !== CONTROL_FORMAT || !isPhase(phase)) {
    throw new RefusedError(
      `The cutover ${name} has format version ${format} and phase ${phase}, and this cassferry knows format ` +
        `${CONTROL_FORMAT}. Upgrade cassferry.`,
    );
  }
  return {
    definition: JSON.parse(text('definition')),
    phase,
    step: text('step'),
    previous: isPhase(previousPhase) ? { phase: previousPhase, step: text('previousStep') } : undefined,
    generation: text('generation'),
    emptied: text('emptied') === text('generation'),
    writers: text('writers') === 'manual' ? 'manual' : Number(text('writers')),
    leaseMs: cell('leaseMs')?.readInt32BE() ?? 0,
    claimedAt: Math.floor(number('claimedAt') / 1000),
    changedAt: Math.floor(number('changedAt') / 1000),
    confirmedAt: text('confirmedStep') === text('step') ? Math.floor(number('confirmedAt') / 1000) : undefined,
    readAt: number('readAt'),
  };
}
