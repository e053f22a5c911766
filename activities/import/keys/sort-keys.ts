import type { RowBlock } from '../../../connectors/rows/row-block';
import { RowEncoding } from '../../../connectors/rows/row-encoding';
import { StagedPart, stagedEncoder } from '../../../connectors/rows/staged-part';
import { bucketOf, ShuffleWriter } from '../../../connectors/staging/shuffle-file';
import type { Task } from '../../../model/task/task';
import type { PlannedImportInput } from '../../../model/workflow/migration-steps';
import type { Connections } from '../../context/connections';
import { type ImportPlan, importContext, partOf } from '../../records/import-records';
import { KEY_KINDS, KEY_RECORD_BYTES, partKeysPath, staticGroup } from './key-records';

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
    const full = new RowEncoding(plan.table, plan);
    const read = async (encoding: RowEncoding): Promise<PartKeys> => {
      const found = new PartKeys(plan, file.rows);
      for await (const block of part.blocks(encoding)) {
        // Only the full encoding shows whether such a row is rejected.
        if (encoding !== full && block.rejections.size > 0) return read(full);
        found.add(block);
        task.advance({ rows: block.firstRow + block.count });
      }
      return found;
    };
    return read((await narrowEncoding(plan, part)) ?? full);
  });
  await keys.shuffle.store(folder, path, task);
  return { rows: file.rows };
}

class PartKeys {
  readonly shuffle: ShuffleWriter;
  readonly #groups = new Set<string>();

  constructor(
    private readonly plan: ImportPlan,
    rows: number,
  ) {
    this.shuffle = new ShuffleWriter(plan.keyRanges, plan.mapping.keyIsUnique ? 0 : rows * KEY_RECORD_BYTES);
  }

  add(block: RowBlock): void {
    const { shape } = block;
    for (let row = 0; row < block.count; row++) {
      if (block.size(row) === 0) continue;
      if (!this.plan.mapping.keyIsUnique) {
        shape.hashKey(block.bytes, block.start(row));
        this.#record(shape.hash, block.firstRow + row, KEY_KINDS.row);
      }
      const group = shape.hasStatics ? staticGroup(block, row) : undefined;
      if (group === undefined || this.#groups.has(group)) continue;
      this.#groups.add(group);
      this.#record(Int32Array.from(group.split(' '), Number), block.firstRow + row, KEY_KINDS.partition);
    }
  }

  #record(words: Int32Array, row: number, kind: number): void {
    const out = this.shuffle.bucket(bucketOf(words[3] as number, this.plan.keyRanges));
    const at = out.reserve(KEY_RECORD_BYTES);
    const { view } = out;
    for (let index = 0; index < 6; index++)
      view.setInt32(at + index * 4, index < words.length ? (words[index] as number) : 0);
    view.setInt32(at + 24, row);
    view.setInt32(at + 28, kind);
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
