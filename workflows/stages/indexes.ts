import { patched } from '@temporalio/workflow';
import type { CreatedTargetInput, PlannedImportInput } from '../../model/workflow/migration-steps';
import type { SavedValues } from '../run/saved-values';
import { step } from '../run/steps';
import type { RunningJob } from './prepare';

type IndexedTable = SavedValues['indexes/tables'][number];

/** Creates a table where it is absent, and leaves its indexes to `indexStage`. */
export async function createTarget(job: RunningJob, input: PlannedImportInput): Promise<{ readonly targetId: string }> {
  const { targetId, hasIndexes, warnings = [] } = await step('createTarget', input);
  const { generation, planId, table } = input;
  if (hasIndexes) job.run.variable('indexes/tables', []).push({ name: table.name, generation, planId, targetId });
  warn(job, table, warnings);
  return { targetId };
}

/** Creates the indexes of each loaded table's Cassandra source, and waits until every node has built them. */
export async function indexStage(job: RunningJob): Promise<void> {
  const items = job.run.variable('indexes/tables', []);
  if (items.length === 0 || !patched('create-indexes')) return;
  const inputOf = ({ name, ...ids }: IndexedTable): CreatedTargetInput => {
    const table = job.tables.find((candidate) => candidate.name === name);
    if (!table) throw new Error(`The job has no table ${name}.`);
    return { ...job.inputFor(table), ...ids };
  };
  const created = await job.run.map(
    { key: 'indexes/create', name: 'create indexes', items, concurrency: () => 1 },
    async (table) => {
      const { names, refusals } = await step('createIndexes', inputOf(table));
      warn(job, table, refusals);
      return names;
    },
  );
  await job.run.forEach(
    { key: 'indexes/await', name: 'build indexes', items: created, concurrency: job.concurrency('write') },
    async ([table, names]) => warn(job, table, (await step('awaitIndexes', { ...inputOf(table), names })).warnings),
  );
}

/** A warning about a whole keyspace arrives with each of its tables, and is kept only once. */
function warn(job: RunningJob, table: { readonly name: string }, warnings: readonly string[]): void {
  const added = warnings.filter((warning) => !job.run.state.tables.some((other) => other.warnings?.includes(warning)));
  const result = job.resultOf(table);
  if (added.length > 0) result.warnings = [...(result.warnings ?? []), ...added];
}
