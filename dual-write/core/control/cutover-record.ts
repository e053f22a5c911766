import { type DriverSession, isMissingTable } from '../../../connectors/cassandra/cql/driver-session';
import { sharedTables } from '../../../model/cutover/control-tables';
import { CONTROL_FORMAT, type CutoverDefinition } from '../../../model/cutover/definition';
import type { RequiredWriters } from '../../../model/cutover/job';
import { isPhase, type Phase } from '../../../model/cutover/phases';
import { RefusedError } from '../../../model/errors/errors';

/** A cutover's row in `cassferry_cutovers`. Times are milliseconds since 1970, by the server's clock. */
export interface CutoverRecord {
  readonly definition: CutoverDefinition;
  readonly phase: Phase;
  /** Changes with every change of phase, so that a phase that is entered twice is confirmed twice. */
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
  /** When enough writers were first seen to have confirmed this step, or an operator vouched for them. */
  readonly confirmedAt?: number | undefined;
  readonly readAt: number;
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
  claimedAt: 'WRITETIME(format)',
  changedAt: 'WRITETIME(step)',
  confirmedAt: 'WRITETIME(confirmed_step)',
  readAt: 'toUnixTimestamp(now())',
};
type Field = keyof typeof SELECTORS;

/** Undefined where no cutover of this name has started, even if that means that there are no control tables. */
export function readCutover(
  session: DriverSession,
  keyspace: string,
  name: string,
): Promise<CutoverRecord | undefined> {
  return rereadCutover(session, keyspace, name).catch((error: unknown) =>
    isMissingTable(error) ? undefined : Promise.reject(error),
  );
}

/** For whoever has seen the cutover before: a node that lacks the control table is then a fault, and not news. */
export async function rereadCutover(
  session: DriverSession,
  keyspace: string,
  name: string,
): Promise<CutoverRecord | undefined> {
  const where = { query: 'WHERE name = ?', params: [name] };
  const row = await session.first({
    table: sharedTables(keyspace).cutovers,
    selectors: Object.values(SELECTORS),
    where,
  });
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
