import { setImmediate } from 'node:timers/promises';
import { isNonIdempotent } from '../../../connectors/cassandra/write/non-idempotent';
import { readBuckets, ShuffleWriter } from '../../../connectors/staging/shuffle-file';
import { withRole } from '../../../model/cql/table-schema';
import type { Task } from '../../../model/task/task';
import { sumOf } from '../../../model/text/counts';
import { viewOf } from '../../../model/values/byte-writer';
import type { PlannedImportInput } from '../../../model/workflow/migration-steps';
import type { Connections } from '../../context/connections';
import { type ImportPlan, importContext } from '../../records/import-records';
import {
  type Collision,
  KEY_KINDS,
  KEY_RECORD_BYTES,
  MAX_SAMPLES,
  partKeysPath,
  type RangeCollisions,
  ROW_MARKS,
  rangeCollisionsPath,
  rowMarksPath,
} from './key-records';

/** The offsets of a key record's hash and kind. */
const KEY_WORDS = [0, 4, 8, 12, 28];

/** Finds the rows of one range that repeat a key. The first such row in the export is kept. */
export async function compareKeys(
  connections: Connections,
  input: PlannedImportInput & { readonly range: number },
  task: Task,
): Promise<void> {
  const { folder, paths, plan } = await importContext(connections, input);
  await folder.once<RangeCollisions>(rangeCollisionsPath(paths.keys, input.range), async () => {
    const files = plan.table.parts.map((_, part) => partKeysPath(paths.keys, part));
    const marks = new ShuffleWriter(files.length);
    const found = await compare(await readBuckets(folder, files, input.range, task), plan, marks);
    if (found.hasVerdicts) await marks.store(folder, rowMarksPath(paths.keys, input.range), task);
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
  const samples: Collision[] = [];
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
      if (isPartition && mapping.staticsAgree) continue;
      if (isPartition && earlier.readBigInt64BE(first.at + 16) === bytes.readBigInt64BE(at + 16)) continue;
      if (isPartition) conflicts.add(first.part * 2 ** 31 + first.at);
      else duplicates++;
      const mark = isPartition ? ROW_MARKS.conflict : ROW_MARKS.duplicate;
      marks.bucket(part).int(mark).int(row);
      if (samples.length >= MAX_SAMPLES) continue;
      const firstRow = earlier.readInt32BE(first.at + 24);
      samples.push({ first: { part: first.part, row: firstRow }, other: { part, row }, isConflict: isPartition });
    }
    await setImmediate();
  }
  return { duplicates, conflicts: conflicts.size, hasVerdicts: !marks.isEmpty, samples };
}

/** A hash table of where each key was first seen. A Map would take ten times the memory. */
class FirstRecords {
  /** For each slot: the record's part plus one, and its offset. */
  readonly #slots: Int32Array;
  readonly #mask: number;
  readonly #parts: readonly DataView[];

  constructor(parts: readonly Buffer[]) {
    const records = sumOf(parts, ({ length }) => length / KEY_RECORD_BYTES);
    this.#parts = parts.map(viewOf);
    this.#mask = 2 ** Math.ceil(Math.log2(records * 2 + 2)) - 1;
    this.#slots = new Int32Array((this.#mask + 1) * 2);
  }

  findOrAdd(part: number, at: number): { part: number; at: number } | undefined {
    const bytes = this.#parts[part] as DataView;
    let slot = bytes.getInt32(at) & this.#mask;
    for (; this.#slots[slot * 2] !== 0; slot = (slot + 1) & this.#mask) {
      const first = { part: (this.#slots[slot * 2] as number) - 1, at: this.#slots[slot * 2 + 1] as number };
      const other = this.#parts[first.part] as DataView;
      if (KEY_WORDS.every((word) => bytes.getInt32(at + word) === other.getInt32(first.at + word))) return first;
    }
    this.#slots[slot * 2] = part + 1;
    this.#slots[slot * 2 + 1] = at;
    return undefined;
  }
}
