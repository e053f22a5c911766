import type { Cluster } from '../../connectors/cassandra/cluster/cluster';
import { CqlWriter, type RepeatLog } from '../../connectors/cassandra/write/cql-writer';
import type { RowWriter, WriteRules } from '../../connectors/rows/row-writer';
import type { Task } from '../../model/task/task';
import type { PlannedImportInput } from '../../model/workflow/migration-steps';
import type { ImportContext, TargetState } from '../records/import-records';
export type PartInput = PlannedImportInput & { readonly targetId: string; readonly part: number };

/** The writer for one attempt at a part. This is the only place where the import chooses how rows are delivered. */
export function openWriter(
  cluster: Cluster,
  context: ImportContext,
  input: PartInput,
  rules: WriteRules,
  task: Task,
): Promise<RowWriter> {
  return CqlWriter.open(cluster, rules, input.table.write, repeatLog(context, input), task);
}

/** It is kept in staging and not in Temporal, since an earlier attempt may have belonged to another workflow run. */
function repeatLog({ folder, paths }: ImportContext, { targetId, part }: PartInput): RepeatLog {
  const noteRepeat = (): Promise<unknown> => folder.commit(paths.repeated(targetId), {});
  const start = async (): Promise<boolean> => {
    const attempt = crypto.randomUUID();
    const isFirstAttempt = (await folder.commit(paths.started(targetId, part), attempt)) === attempt;
    if (isFirstAttempt) return !(await folder.require<TargetState>(paths.target(targetId))).wasEmpty;
    await noteRepeat();
    return true;
  };
  return { start, noteRepeat };
}
