/** Copies some row groups and columns of a source file into a local Parquet file. */

import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { RefusedError } from '../../../model/errors/errors';
import type { Task } from '../../../model/task/task';
import { sumOf } from '../../../model/text/counts';
import type { SourceFile } from '../inputs/source-file';
import {
  CHUNK,
  ELEMENT,
  FILE,
  type Footer,
  type FooterColumn,
  MAGIC,
  METADATA,
  ROW_GROUP,
  type RowGroup,
  rangeOf,
} from './footer';
import { leafOf } from './leaves';
import { encodeStruct, int32, int64, listOf, numberAt, type Struct, structAt, structValue } from './thrift';

/** One request for two ranges this near each other costs less than two requests. */
const MAX_GAP_BYTES = 256 << 10;
/** Early versions of parquet-mr left the header of a dictionary page out of a chunk's size. */
const EXTRA_BYTES = 100;
const UNREADABLE_CODECS: Readonly<Record<number, string>> = { 3: 'LZO', 5: "Hadoop's LZ4" };

export function refuseUnreadableCodecs(file: SourceFile, { rowGroups }: Footer): void {
  for (const chunk of rowGroups.flatMap(({ chunks }) => chunks)) {
    const codec = UNREADABLE_CODECS[numberAt(structAt(chunk, CHUNK.metadata), METADATA.codec) ?? 0];
    if (codec) {
      throw new RefusedError(
        `${file.path} is compressed with ${codec}, which cannot be read. Write it with snappy, zstd, gzip, brotli or lz4_raw.`,
      );
    }
  }
}

/** The pages keep their offsets, so the file is sparse: it takes only the space of what was fetched. */
export async function fetchPartialCopy(
  file: SourceFile,
  footer: Footer,
  task: Task,
  rowGroups: readonly RowGroup[] = [],
  columns: readonly FooterColumn[] = [],
): Promise<string> {
  const chunks = rowGroups.flatMap((group) =>
    columns.flatMap(({ firstLeaf, leaves }) => group.chunks.slice(firstLeaf, firstLeaf + leaves.length)),
  );
  const path = join(task.scratch(), `${crypto.randomUUID()}.parquet`);
  const local = await open(path, 'w');
  const writeAt = async (bytes: Buffer, position: number): Promise<void> => {
    for (let done = 0; done < bytes.length; )
      done += (await local.write(bytes, done, bytes.length - done, position + done)).bytesWritten;
  };
  try {
    await writeAt(Buffer.from(MAGIC), 0);
    for (const range of joined(chunks.map(rangeOf))) {
      let position = range.start;
      for await (const bytes of file.stream({ ...range, end: Math.min(range.end + EXTRA_BYTES, file.size) }, task)) {
        await writeAt(bytes, position);
        position += bytes.length;
      }
    }
    await writeAt(footerBytes(footer, rowGroups), rowGroups.length === 0 ? MAGIC.length : file.size);
  } finally {
    await local.close();
  }
  return path;
}

function joined(ranges: readonly { start: number; end: number }[]): { start: number; end: number }[] {
  const result: { start: number; end: number }[] = [];
  for (const { start, end } of ranges.toSorted((a, b) => a.start - b.start)) {
    const last = result.at(-1);
    if (last && start - last.end <= MAX_GAP_BYTES) last.end = Math.max(last.end, end);
    else result.push({ start, end });
  }
  return result;
}

function footerBytes({ schema, columns }: Footer, rowGroups: readonly RowGroup[]): Buffer {
  const shown = new Map(columns.flatMap(({ leaves }) => leaves).map((leaf) => [leaf, leafOf(leaf).element]));
  const leaves = [...shown.values()];
  const groups = rowGroups.map(({ struct, chunks }) =>
    new Map(struct).set(ROW_GROUP.columns, listOf(chunks.map((chunk, index) => bareChunk(chunk, leaves[index])))),
  );
  const bytes = encodeStruct(
    new Map([
      [FILE.version, int32(1)],
      [FILE.schema, listOf(schema.map((element) => shown.get(element) ?? element))],
      [FILE.rows, int64(sumOf(rowGroups, ({ rows }) => rows))],
      [FILE.rowGroups, listOf(groups)],
    ]),
  );
  const length = Buffer.alloc(4);
  length.writeUInt32LE(bytes.length);
  return Buffer.concat([bytes, length, Buffer.from(MAGIC)]);
}

/** Drops the statistics, which some writers get wrong, and the indexes and Bloom filters, which are not fetched. */
function bareChunk(chunk: Struct, leaf: Struct | undefined): Struct {
  const metadata: Struct = new Map(
    [...(structAt(chunk, CHUNK.metadata) ?? [])].filter(([id]) => id <= METADATA.dictionaryOffset),
  );
  metadata.set(METADATA.type, int32(numberAt(leaf, ELEMENT.type) ?? 0));
  return new Map([
    [CHUNK.offset, int64(0)],
    [CHUNK.metadata, structValue(metadata)],
  ]);
}
