import { cqlTable } from '../../model/cql-names';
import { ownTables } from '../../model/cutover/control-tables';
import type { CutoverJob } from '../../model/cutover/job';
import { writesOld } from '../../model/cutover/phases';
import type { CutoverStep, Standing } from '../../model/cutover/steps';
import type { Cluster } from '../cassandra/cluster';
import { isPassing } from '../cassandra/errors';
import { readTableSchema } from '../cassandra/schema';
import type { Connections } from '../connections';
import type { Task } from '../task';
import { withControl } from './context';
import { writeCounts } from './control';

const SHOWN_WRITERS = 20;
const SHOWN_ENTRIES = 3;
const LABEL_LENGTH = 100;

export function lookAtCutover(connections: Connections, { job }: CutoverStep, task: Task): Promise<Standing> {
  const looking = withControl(connections, job, async (control, cluster) => {
    const { failed, failures } = await control.replayJournal();
    for (;;) {
      const { step: before } = await control.record();
      const { live, behind, unconfirmed } = await control.writers();
      const { phase, step, generation, previous, emptied, confirmedAt, readAt, definition } = await control.record();
      // What the writers have confirmed says nothing of a phase that began meanwhile.
      if (step !== before) continue;
      const writers = [...live]
        .sort((a, b) => Number(b.behind) - Number(a.behind) || a.label.localeCompare(b.label))
        .slice(0, SHOWN_WRITERS)
        .map((writer) => ({ label: writer.label.slice(0, LABEL_LENGTH), phase: writer.phase, behind: writer.behind }));
      const ids = failures.slice(0, SHOWN_ENTRIES).map(({ id }) => id);
      return {
        ...{ phase, step, generation, hasMoved: previous !== undefined, emptied, confirmedAt, readAt },
        ...{ writers, behind, unconfirmed },
        journal: { overdue: failed, ids, table: cqlTable(ownTables(definition).journal) },
        oldTable: writesOld(phase) ? undefined : await oldTableOf(cluster, job),
      };
    }
  });
  return task.waitFor(looking);
}

async function oldTableOf(cluster: Cluster, { from }: CutoverJob): Promise<Standing['oldTable']> {
  const table = await readTableSchema(cluster, from);
  if (!table) return undefined;
  // Before Cassandra 4.0, or for a role that may not read the counts, the scans are the whole proof.
  const counts = await writeCounts(cluster.client, from).catch((error: unknown) =>
    isPassing(error) ? Promise.reject(error) : {},
  );
  return { id: table.id, writeCounts: counts };
}
