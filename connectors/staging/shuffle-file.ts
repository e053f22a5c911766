/**
 * Regroups records between tasks through staging, so that no task needs another's disk. Each task writes one shuffle
 * file: an index of offsets, then its records by hash bucket. A later task reads one bucket of every file.
 */

import { mapInParallel } from '../../model/concurrency/parallel';
import type { Task } from '../../model/task/task';
import { ByteWriter } from '../../model/values/byte-writer';
import type { ExportFolder } from './export-folder';
import { checkLength } from './store';

export class ShuffleWriter {
  readonly #buckets = new Map<number, ByteWriter>();

  constructor(private readonly bucketCount: number) {}

  get isEmpty(): boolean {
    return this.#buckets.size === 0;
  }

  /** Where to write a record of this bucket. */
  bucket(index: number): ByteWriter {
    let writer = this.#buckets.get(index);
    if (!writer) {
      writer = new ByteWriter();
      this.#buckets.set(index, writer);
    }
    return writer;
  }

  store(folder: ExportFolder, path: string, task: Task): Promise<void> {
    const buckets = Array.from(
      { length: this.bucketCount },
      (_, index) => this.#buckets.get(index)?.finish() ?? Buffer.alloc(0),
    );
    let offset = (this.bucketCount + 1) * 4;
    const table = new ByteWriter(offset).int(offset);
    for (const { length } of buckets) {
      offset += length;
      table.int(offset);
    }
    return task.waitFor(folder.write(path, Buffer.concat([table.finish(), ...buckets])));
  }
}

/** One bucket of each of these shuffle files. */
export function readBuckets(
  folder: ExportFolder,
  paths: readonly string[],
  bucket: number,
  task: Task,
): Promise<Buffer[]> {
  return mapInParallel(paths, 16, (path) => readBucketRange(folder, path, { start: bucket, end: bucket + 1 }, task));
}

/** The buckets of one shuffle file from `start` up to, but not including, `end`. */
export async function readBucketRange(
  folder: ExportFolder,
  path: string,
  buckets: { readonly start: number; readonly end: number },
  task: Task,
): Promise<Buffer> {
  const offsets = await folder.bytes(path, { start: buckets.start * 4, end: buckets.end * 4 + 4 }, task);
  const [start, end] = [offsets.readInt32BE(0), offsets.readInt32BE((buckets.end - buckets.start) * 4)];
  const records = await folder.bytes(path, { start, end }, task);
  checkLength(folder.locate(path), records.length, end - start);
  return records;
}

/** Which of `count` equal buckets a 32-bit hash falls in. */
export function bucketOf(hash: number, count: number): number {
  return Math.floor(((hash >>> 0) / 2 ** 32) * count);
}
