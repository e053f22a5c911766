import type { PlannedStep } from '../../../model/steps';
import type { Connections } from '../../connections';
import { RowEncoding } from '../../rows/row-encoding';
import { StagedPart } from '../../rows/staged-part';
import { bucketOf, RunWriter } from '../../staging/runs';
import type { Task } from '../../task';
import { partOf, planContext } from '../records';
import { KEY_KINDS, keyRunPath, staticGroup } from './key-records';

/** Stores the keys of one part's rows, sorted into ranges. Rows that will be rejected have no say. */
export async function sortKeys(
  connections: Connections,
  step: PlannedStep & { readonly part: number },
  task: Task,
): Promise<{ rows: number }> {
  const { folder, records, plan } = await planContext(connections, step);
  const file = partOf(plan.table, step.part);
  const path = keyRunPath(records.keys, step.part);
  if (await folder.exists(path)) return { rows: file.rows };

  const encoding = new RowEncoding(plan.table, plan);
  const { shape } = encoding;
  const run = new RunWriter(plan.keyRanges);
  const add = (words: ArrayLike<number>, row: number, kind: number): void => {
    const out = run.bucket(bucketOf(words[3] as number, plan.keyRanges));
    for (let index = 0; index < 6; index++) out.int(words[index] ?? 0);
    out.int(row).int(kind);
  };
  const groups = new Set<string>();
  await StagedPart.use(folder, plan.table, file, task, async (part) => {
    for await (const block of part.blocks(encoding)) {
      for (let row = 0; row < block.count; row++) {
        if (block.start(row) === block.end(row)) continue;
        if (!plan.mapping.keyIsUnique) {
          shape.hashKey(block.bytes, block.start(row));
          add(shape.hash, block.firstRow + row, KEY_KINDS.row);
        }
        const group = shape.hasStatics ? staticGroup(block, row) : undefined;
        if (group === undefined || groups.has(group)) continue;
        groups.add(group);
        add(group.split(' ').map(Number), block.firstRow + row, KEY_KINDS.partition);
      }
      task.advance({ rows: block.firstRow + block.count });
    }
  });
  await run.store(folder, path, task);
  return { rows: file.rows };
}
