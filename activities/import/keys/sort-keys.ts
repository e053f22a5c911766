import type { RowBlock } from '../../../connectors/rows/row-block';
import { RowEncoding } from '../../../connectors/rows/row-encoding';
import { StagedPart, stagedEncoder } from '../../../connectors/rows/staged-part';
import { bucketOf, ShuffleWriter } from '../../../connectors/staging/shuffle-file';
import type { Task } from '../../../model/task/task';
import type { PlannedImportInput } from '../../../model/workflow/migration-steps';
import type { Connections } from '../../context/connections';
import { type ImportPlan, importContext, partOf } from '../../records/import-records';
import { KEY_KINDS, partKeysPath, staticGroup } from './key-records';

/** Stores the keys of one part's rows, sorted into ranges. Rows that will be rejected are left out. */
export async function sortKeys(
  connections: Connections,
  input: PlannedImportInput & { readonly part: number },
  task: Task,
): Promise<{ rows: number }> {
  const { folder, paths, plan } = await importContext(connections, input);
  const file = partOf(plan.table, input.part);
  const path = partKeysPath(paths.keys, input.part);
  if (await folder.exists(path)) return { rows: file.rows };

  const keys = await StagedPart.use(folder, plan.table, file, task, async (part) => {
    const narrow = await narrowEncoding(plan, part);
    const read = async (encoding = new RowEncoding(plan.table, plan)): Promise<ShuffleWriter> => {
      const shuffle = new ShuffleWriter(plan.keyRanges);
      const groups = new Set<string>();
      for await (const block of part.blocks(encoding)) {
        // Only the full encoding shows whether such a row is rejected.
        if (encoding === narrow && block.rejections.size > 0) return read();
        addKeys(shuffle, plan, block, groups);
        task.advance({ rows: block.firstRow + block.count });
      }
      return shuffle;
    };
    return read(narrow);
  });
  await keys.store(folder, path, task);
  return { rows: file.rows };
}

/** `groups` holds each `staticGroup` of the part that already has a record. */
function addKeys(shuffle: ShuffleWriter, plan: ImportPlan, block: RowBlock, groups: Set<string>): void {
  const { shape } = block;
  const addRecord = (words: Int32Array, row: number, kind: number): void => {
    const out = shuffle.bucket(bucketOf(words[3] as number, plan.keyRanges));
    for (let index = 0; index < 6; index++) out.int(index < words.length ? (words[index] as number) : 0);
    out.int(block.firstRow + row).int(kind);
  };
  for (let row = 0; row < block.count; row++) {
    if (block.size(row) === 0) continue;
    if (!plan.mapping.keyIsUnique) {
      shape.hashKey(block.bytes, block.start(row));
      addRecord(shape.hash, row, KEY_KINDS.row);
    }
    const group = shape.hasStatics ? staticGroup(block, row) : undefined;
    if (group === undefined || groups.has(group)) continue;
    groups.add(group);
    addRecord(Int32Array.from(group.split(' '), Number), row, KEY_KINDS.partition);
  }
}

/**
 * For work that needs only keys and static values: omits the regular columns whose values are never rejected.
 * Their largest size counts towards the row size limit, so a row that passes this encoding also passes the full one.
 */
async function narrowEncoding(plan: ImportPlan, part: StagedPart): Promise<RowEncoding | undefined> {
  // Rows from Cassandra can have values in their side columns.
  if (plan.table.cassandra) return undefined;
  const sizes = plan.mapping.columns.map(({ role, origin }) =>
    role === 'regular' && !('rule' in origin) ? stagedEncoder(plan.table, origin).sizeSql : undefined,
  );
  const leftOut = sizes.filter((size) => size !== undefined);
  if (leftOut.length === 0) return undefined;
  return new RowEncoding(plan.table, {
    mapping: { columns: plan.mapping.columns.filter((_, index) => sizes[index] === undefined) },
    writeTime: plan.writeTime,
    maxRowBytes: plan.maxRowBytes - (await part.maxBytes(leftOut)),
  });
}
