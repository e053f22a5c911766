/** A cutover's progress in staging. Each revision is a file that is written once, so no attempt can undo a later one. */

import type { ExportFolder } from '../../connectors/staging/export-folder';
import { pathSegment } from '../../connectors/staging/store';
import { cutoverIdentity } from '../../model/cutover/define';
import type { CutoverJob } from '../../model/cutover/job';
import type { CutoverProgress } from '../../model/cutover/saved-progress';
import { RefusedError } from '../../model/errors/errors';
import type { GenerationInput } from '../../model/workflow/cutover-steps';
import type { Connections } from '../context/connections';
import type { CutoverStep } from './context';
import { recordsOf } from './records';

const prefixOf = ({ generation }: GenerationInput): string => `evidence/${pathSegment(generation)}`;
const withdrawalPath = (job: CutoverJob): string => `withdrawn/${cutoverIdentity(job)}.json`;

/** Revision 0 is the one file that release 0.1.0 kept. */
function pathOf(input: GenerationInput, revision: number): string {
  return revision === 0 ? `${prefixOf(input)}.json` : `${prefixOf(input)}/${revision}.json`;
}

export async function readProgress(connections: Connections, input: GenerationInput): Promise<CutoverProgress> {
  const records = await recordsOf(connections, input.job);
  const files = await records.list(`${prefixOf(input)}/`);
  const revisions = files.map(({ path }) => Number(/\/(\d+)\.json$/.exec(path)?.[1] ?? 0));
  return readRevision(records, input, Math.max(0, ...revisions));
}

export const saveProgress: CutoverStep<'noteEvidence'> = async (connections, input) => {
  const records = await recordsOf(connections, input.job);
  const before = await (input.revision === undefined
    ? readProgress(connections, input)
    : readRevision(records, input, input.revision));
  const progress = { ...before, ...input.changes, revision: (before.revision ?? 0) + 1 };
  const stored = await records.commit(pathOf(input, progress.revision), progress);
  if (JSON.stringify(stored) === JSON.stringify(progress)) return stored;
  throw new RefusedError(`${records.locate(prefixOf(input))} has changed meanwhile, so it is read again.`);
};

async function readRevision(records: ExportFolder, input: GenerationInput, revision: number): Promise<CutoverProgress> {
  const stored = await records.read<CutoverProgress>(pathOf(input, revision));
  if (stored) return stored;
  if (revision === 0) return { wasWithdrawn: await records.exists(withdrawalPath(input.job)) };
  throw new RefusedError(
    `${records.locate(pathOf(input, revision))} is missing, so the backfill, check or soak that it recorded is repeated.`,
  );
}

/** An abandoned cutover has no record in Cassandra, but its next start must still wait for an approval. */
export async function recordWithdrawal(connections: Connections, job: CutoverJob): Promise<void> {
  await (await recordsOf(connections, job)).commit(withdrawalPath(job), { at: new Date().toISOString() });
}
