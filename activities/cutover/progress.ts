/** A cutover's progress in staging. Each revision is a file that is written once, so no attempt can undo a later one. */

import type { ExportFolder } from '../../connectors/staging/export-folder';
import { pathSegment } from '../../connectors/staging/store';
import { cutoverIdentity } from '../../model/cutover/define';
import type { CutoverJob } from '../../model/cutover/job';
import type { CutoverProgress } from '../../model/cutover/saved-progress';
import { RefusedError } from '../../model/errors/errors';
import type { CutoverSteps, GenerationInput } from '../../model/workflow/cutover-steps';
import type { Connections } from '../context/connections';
import { recordsOf } from './records';

const prefixOf = ({ generation }: GenerationInput): string => `evidence/${pathSegment(generation)}`;
const withdrawalPath = (job: CutoverJob): string => `withdrawn/${cutoverIdentity(job)}.json`;

/** Revision 0 is the one file that release 0.1.0 kept. */
function pathOf(step: GenerationInput, revision: number): string {
  return revision === 0 ? `${prefixOf(step)}.json` : `${prefixOf(step)}/${revision}.json`;
}

export async function readProgress(connections: Connections, step: GenerationInput): Promise<CutoverProgress> {
  const records = await recordsOf(connections, step.job);
  const files = await records.list(`${prefixOf(step)}/`);
  const revisions = files.map(({ path }) => Number(/\/(\d+)\.json$/.exec(path)?.[1] ?? 0));
  return readRevision(records, step, Math.max(0, ...revisions));
}

export async function saveProgress(
  connections: Connections,
  step: Parameters<CutoverSteps['noteEvidence']>[0],
): Promise<CutoverProgress> {
  const records = await recordsOf(connections, step.job);
  const before = await (step.revision === undefined
    ? readProgress(connections, step)
    : readRevision(records, step, step.revision));
  const progress = { ...before, ...step.changes, revision: (before.revision ?? 0) + 1 };
  const stored = await records.commit(pathOf(step, progress.revision), progress);
  if (JSON.stringify(stored) === JSON.stringify(progress)) return stored;
  throw new RefusedError(`${records.locate(prefixOf(step))} has changed meanwhile, so it is read again.`);
}

async function readRevision(records: ExportFolder, step: GenerationInput, revision: number): Promise<CutoverProgress> {
  const stored = await records.read<CutoverProgress>(pathOf(step, revision));
  if (stored) return stored;
  if (revision === 0) return { wasWithdrawn: await records.exists(withdrawalPath(step.job)) };
  throw new RefusedError(
    `${records.locate(pathOf(step, revision))} is missing, so the work that it records is repeated.`,
  );
}

/** An abandoned cutover has no record in Cassandra, but its next start must still wait for an approval. */
export async function recordWithdrawal(connections: Connections, job: CutoverJob): Promise<void> {
  await (await recordsOf(connections, job)).commit(withdrawalPath(job), { at: new Date().toISOString() });
}
