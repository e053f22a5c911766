import { countWrites } from '../../connectors/cassandra/cluster/write-counts';
import { readTableSchema } from '../../connectors/cassandra/cql/schema';
import { cqlTable } from '../../model/cql/cql-names';
import { ownTables } from '../../model/cutover/control-tables';
import { writesOld } from '../../model/cutover/phases';
import { type CutoverStep, withControl } from './context';
import { compareSchemas } from './schema';
import { seenWriters } from './seen-writers';

const SHOWN_ENTRIES = 3;
const REASON_LENGTH = 300;

export const pollCutover: CutoverStep<'lookAtCutover'> = (connections, { job }, task) => {
  const polling = withControl(connections, job, async (control, cluster) => {
    const { failed, failures } = await control.replayJournal();
    for (;;) {
      const { step: before } = await control.record();
      const { live, behind, unconfirmed } = await control.writers();
      const { phase, step, generation, previous, emptied, confirmedAt, readAt, definition } = await control.record();
      // The writers' confirmations do not apply to a phase that began meanwhile.
      if (step !== before) continue;
      const writers = seenWriters(live, await control.listedWriters(), readAt);
      const ids = failures.slice(0, SHOWN_ENTRIES).map(({ id }) => id);
      const reason = failures[0]?.reason.slice(0, REASON_LENGTH);
      const old = await readTableSchema(cluster, job.from);
      return {
        ...{ phase, step, generation, hasMoved: previous !== undefined, emptied, confirmedAt, readAt },
        ...{ writers, behind, unconfirmed },
        journal: { overdue: failed, ids, reason, table: cqlTable(ownTables(definition).journal) },
        oldTable: old && !writesOld(phase) ? { id: old.id, ...(await countWrites(cluster, old)) } : undefined,
        schema: old && (await compareSchemas(cluster, definition, old)),
      };
    }
  });
  return task.waitFor(polling);
};
