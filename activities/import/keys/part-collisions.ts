import type { RowBlock } from '../../../connectors/rows/row-block';
import { readBuckets } from '../../../connectors/staging/shuffle-file';
import type { Task } from '../../../model/task/task';
import type { CollisionSummary, ImportContext } from '../../records/import-records';
import { ROW_MARK_BYTES, ROW_MARKS, rowMarksPath, staticGroup } from './key-records';

/** What the collision search found about one part's rows, by row number. */
export class PartCollisions {
  /** How many rows `apply` has left out as duplicates. */
  duplicates = 0;
  readonly #duplicates = new Set<number>();
  readonly staticOwners = new Set<number>();
  readonly #firstConflicts = new Set<number>();
  readonly #conflictingGroups = new Set<string>();

  get hasCollisions(): boolean {
    return this.#duplicates.size + this.#firstConflicts.size > 0;
  }

  static async read({ folder, paths, plan }: ImportContext, part: number, task: Task): Promise<PartCollisions> {
    const collisions = new PartCollisions();
    if (plan.keyRanges === 0) return collisions;
    const { ranges } = await folder.require<CollisionSummary>(paths.collisionSummary);
    const sets = {
      [ROW_MARKS.duplicate]: collisions.#duplicates,
      [ROW_MARKS.conflict]: collisions.#firstConflicts,
      [ROW_MARKS.owner]: collisions.staticOwners,
    };
    const files = ranges.map((range) => rowMarksPath(paths.keys, range));
    for (const bytes of await readBuckets(folder, files, part, task)) {
      for (let at = 0; at < bytes.length; at += ROW_MARK_BYTES)
        sets[bytes.readInt32BE(at) as keyof typeof sets].add(bytes.readInt32BE(at + 4));
    }
    return collisions;
  }

  /**
   * Takes a part's blocks in order. It rejects each row whose static values differ from its partition's, and
   * returns the block's rows that are to be written, by token.
   */
  apply(block: RowBlock, rotation = 0): Uint32Array {
    const order = block.byToken(rotation);
    if (!this.hasCollisions) return order;
    for (let row = 0; row < block.count && this.#firstConflicts.size > 0; row++) {
      if (block.rejections.has(row)) continue;
      const group = staticGroup(block, row);
      if (this.#firstConflicts.has(block.firstRow + row)) this.#conflictingGroups.add(group);
      if (!this.#conflictingGroups.has(group) || this.#duplicates.has(block.firstRow + row)) continue;
      block.rejections.set(row, { reason: 'its static values differ from those of an earlier row of its partition' });
    }
    return order.filter((row) => {
      const isDuplicate = this.#duplicates.has(block.firstRow + row);
      if (isDuplicate) this.duplicates++;
      return !isDuplicate && !block.rejections.has(row);
    });
  }
}
