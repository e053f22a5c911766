import { cutoverIdentity } from '../../model/cutover/define';
import type { CutoverJob } from '../../model/cutover/job';
import type { Evidence, GenerationStep } from '../../model/cutover/steps';
import type { Connections } from '../connections';
import { pathSegment } from '../staging/store-paths';
import { recordsOf } from './context';

const evidencePath = (generation: string): string => `evidence/${pathSegment(generation)}.json`;
const withdrawalPath = (job: CutoverJob): string => `withdrawn/${cutoverIdentity(job)}.json`;

export async function readEvidence(connections: Connections, { job, generation }: GenerationStep): Promise<Evidence> {
  const records = await recordsOf(connections, job);
  return (
    (await records.read<Evidence>(evidencePath(generation))) ?? {
      wasWithdrawn: await records.exists(withdrawalPath(job)),
    }
  );
}

export async function noteEvidence(
  connections: Connections,
  step: GenerationStep & { readonly changes: Evidence },
): Promise<Evidence> {
  const evidence = { ...(await readEvidence(connections, step)), ...step.changes };
  const records = await recordsOf(connections, step.job);
  await records.write(evidencePath(step.generation), Buffer.from(JSON.stringify(evidence, null, 2)));
  return evidence;
}

/** Cassandra forgets a cutover that is given up, and its next start must still wait for an approval. */
export async function noteWithdrawal(connections: Connections, job: CutoverJob): Promise<void> {
  await (await recordsOf(connections, job)).commit(withdrawalPath(job), { at: new Date().toISOString() });
}
