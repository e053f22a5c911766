import { setImmediate as nextTurn } from 'node:timers/promises';
import { isNonIdempotent } from '../../../connectors/cassandra/write/non-idempotent';
import { readBuckets, ShuffleWriter } from '../../../connectors/staging/shuffle-file';
import { withRole } from '../../../model/cql/table-schema';
import type { Task } from '../../../model/task/task';
import { viewOf } from '../../../model/values/byte-writer';
import type { PlannedImportInput } from '../../../model/workflow/migration-steps';
import type { Connections } from '../../context/connections';
import { type ImportPlan, importContext } from '../../records/import-records';
import {
  KEY_KINDS,
  KEY_RECORD_BYTES,
  MAX_SAMPLES,
  partKeysPath,
  type RangeCollisions,
  ROW_MARKS,
  rangeCollisionsPath,
  rowMarksPath,
} from './key-records';

/** Finds the rows of one range that repeat a key. The first such row in the export is kept. */
export async function compareKeys(
  connections: Connections,
  step: PlannedImportInput & { readonly range: number },
  task: Task,
): Promise<void> {
  const { folder, paths, plan } = await importContext(connections, step);
  await folder.once<RangeCollisions>(rangeCollisionsPath(paths.keys, step.range), async () => {
    const files = plan.table.parts.map((_, part) => partKeysPath(paths.keys, part));
    const marks = new ShuffleWriter(files.length);
    const found = await compare(await readBuckets(folder, files, step.range, task), plan, marks);
    if (found.hasVerdicts) await marks.store(folder, rowMarksPath(paths.keys, step.range), task);
    return found;
  });
}

async function compare(
  parts: readonly Buffer[],
  { mapping }: ImportPlan,
  marks: ShuffleWriter,
): Promise<RangeCollisions> {
  const marksOwners = withRole(mapping.columns, 'static').some(isNonIdempotent);
  const firsts = new FirstRecords(parts);
  const samples: RangeCollisions['samples'][number][] = [];
  const conflicts = new Set<number>();
  let duplicates = 0;
  for (const [part, bytes] of parts.entries()) {
    const view = viewOf(bytes);
    for (let at = 0; at < bytes.length; at += KEY_RECORD_BYTES) {
      const row = view.getInt32(at + 24);
      const isPartition = view.getInt32(at + 28) === KEY_KINDS.partition;
      const first = firsts.findOrAdd(part, at);
      if (!first) {
        if (isPartition && marksOwners) marks.bucket(part).int(ROW_MARKS.owner).int(row);
        continue;
      }
      const earlier = parts[first.part] as Buffer;
      // Static values that changed in a Cassandra source during the export have write times, so the later one wins.
      if (
        isPartition &&
        (mapping.staticsAgree || earlier.readBigInt64BE(first.at + 16) === bytes.readBigInt64BE(at + 16))
      )
        continue;
      if (isPartition) conflicts.add(first.part * 2 ** 31 + first.at);
      else duplicates++;
      marks
        .bucket(part)
        .int(isPartition ? ROW_MARKS.conflict : ROW_MARKS.duplicate)
        .int(row);
      if (samples.length >= MAX_SAMPLES) continue;
      samples.push({
        first: { part: first.part, row: earlier.readInt32BE(first.at + 24) },
        other: { part, row },
        isConflict: isPartition,
      });
    }
    await nextTurn();
  }
  return { duplicates, conflicts: conflicts.size, hasVerdicts: !marks.isEmpty, samples };
}

interface RecordLocation {
  readonly part: number;
  readonly at: number;
}

/** A hash table of where each key was first seen. A Map would take ten times the memory. */
class FirstRecords {
  /** For each slot: a word of the key's hash, which avoids reading most records, and the record's number plus one. */
  readonly #slots: Int32Array;
  readonly #mask: number;
  readonly #parts: readonly DataView[];
  /** The number of each part's first record. */
  readonly #firsts: number[] = [];

  constructor(parts: readonly Buffer[]) {
    let records = 0;
    for (const { length } of parts) {
      this.#firsts.push(records);
      records += length / KEY_RECORD_BYTES;
    }
    this.#parts = parts.map(viewOf);
    this.#mask = 2 ** Math.ceil(Math.log2(records * 2 + 2)) - 1;
    this.#slots = new Int32Array((this.#mask + 1) * 2);
  }

  findOrAdd(part: number, at: number): RecordLocation | undefined {
    const bytes = this.#parts[part] as DataView;
    const word = bytes.getInt32(at + 4);
    for (let slot = bytes.getInt32(at) & this.#mask; ; slot = (slot + 1) & this.#mask) {
      const record = (this.#slots[slot * 2 + 1] as number) - 1;
      if (record < 0) {
        this.#slots[slot * 2] = word;
        this.#slots[slot * 2 + 1] = (this.#firsts[part] as number) + at / KEY_RECORD_BYTES + 1;
        return undefined;
      }
      const location = this.#slots[slot * 2] === word ? this.#locateIfSame(record, bytes, at) : undefined;
      if (location) return location;
    }
  }

  #locateIfSame(record: number, bytes: DataView, at: number): RecordLocation | undefined {
    let [part, last] = [0, this.#firsts.length - 1];
    while (part < last) {
      const middle = (part + last + 1) >>> 1;
      if ((this.#firsts[middle] as number) <= record) part = middle;
      else last = middle - 1;
    }
    const location = { part, at: (record - (this.#firsts[part] as number)) * KEY_RECORD_BYTES };
    const other = this.#parts[part] as DataView;
    const isSame = [0, 8, 12, 28].every(
      (offset) => bytes.getInt32(at + offset) === other.getInt32(location.at + offset),
    );
    return isSame ? location : undefined;
  }
}
