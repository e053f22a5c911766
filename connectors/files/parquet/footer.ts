import { RefusedError } from '../../../model/errors/errors';
import type { ByteRange, Transfer } from '../../staging/store';
import type { SourceFile } from '../inputs/source-file';
import { decodeStruct, numberAt, type Struct, structAt, structsAt, textAt } from './thrift';

/** The numbers of the fields that are used here, as the Parquet format defines them. */
export const FILE = { version: 1, schema: 2, rows: 3, rowGroups: 4, keyValues: 5, writer: 6, encryption: 8 } as const;
export const ELEMENT = {
  type: 1,
  length: 2,
  name: 4,
  children: 5,
  converted: 6,
  scale: 7,
  precision: 8,
  logical: 10,
} as const;
export const ROW_GROUP = { columns: 1, rows: 3 } as const;
export const CHUNK = { path: 1, offset: 2, metadata: 3 } as const;
export const METADATA = { type: 1, codec: 4, bytes: 7, dataOffset: 9, dictionaryOffset: 11, statistics: 12 } as const;
export const PHYSICAL = { int32: 1, int64: 2, int96: 3, double: 5, bytes: 6, fixedBytes: 7 } as const;
const STATISTICS = { oldMax: 1, max: 5 } as const;

export const MAGIC = 'PAR1';
const MAX_FOOTER_BYTES = 64 << 20;
const FIRST_READ_BYTES = 64 << 10;
const MAX_NESTING = 64;

/** A top-level column. Parquet stores each of its leaves apart. */
export interface FooterColumn {
  readonly name: string;
  readonly leaves: readonly Struct[];
  /** The index of its first leaf among a row group's column chunks. */
  readonly firstLeaf: number;
}

export interface RowGroup {
  readonly rows: number;
  readonly bytes: number;
  readonly chunks: readonly Struct[];
  readonly struct: Struct;
}

export interface Footer {
  readonly schema: readonly Struct[];
  readonly columns: readonly FooterColumn[];
  readonly rowGroups: readonly RowGroup[];
  readonly keyValues: ReadonlyMap<string | undefined, string | undefined>;
  readonly writer: string;
}

export function damaged(file: SourceFile, problem: string): RefusedError {
  return new RefusedError(
    `${file.path} is not a valid Parquet file: ${problem}. Copy it again, or leave it out of \`from\`.`,
  );
}

export async function readFooter(file: SourceFile, transfer: Transfer): Promise<Footer> {
  if (file.size < 12) throw damaged(file, `it has only ${file.size} bytes`);
  const last = (bytes: number): Promise<Buffer> => file.read({ start: Math.max(file.size - bytes, 0) }, transfer);
  let tail = await last(FIRST_READ_BYTES);
  const encrypted = new RefusedError(`${file.path} is encrypted. Write an unencrypted copy of it.`);
  const magic = tail.toString('latin1', tail.length - 4);
  if (magic !== MAGIC) throw magic === 'PARE' ? encrypted : damaged(file, 'it does not end with PAR1');
  const length = tail.readUInt32LE(tail.length - 8);
  if (length > file.size - 12) throw damaged(file, 'its footer is longer than the file');
  if (length > MAX_FOOTER_BYTES) {
    throw new RefusedError(
      `${file.path} has a footer of more than ${MAX_FOOTER_BYTES >> 20} MiB. Write it with larger row groups, or as several files.`,
    );
  }
  if (length + 8 > tail.length) tail = await last(length + 8);
  try {
    const struct = decodeStruct(tail.subarray(-8 - length, -8));
    if (struct.has(FILE.encryption)) throw encrypted;
    transfer.advance();
    return footerOf(struct, file.size);
  } catch (error) {
    throw error === encrypted ? error : damaged(file, 'its footer is damaged');
  }
}

function footerOf(struct: Struct, fileBytes: number): Footer {
  const schema = structsAt(struct, FILE.schema);
  let at = 1;
  const nextLeaves = (depth: number): Struct[] => {
    const element = schema[at++];
    if (!element || depth > MAX_NESTING) throw new RangeError('The schema is not a tree.');
    const leaves = numberAt(element, ELEMENT.children) ? [] : [element];
    for (let left = numberAt(element, ELEMENT.children) ?? 0; left > 0; left--) leaves.push(...nextLeaves(depth + 1));
    return leaves;
  };
  const columns: FooterColumn[] = [];
  let leafCount = 0;
  while (at < schema.length) {
    const name = textAt(schema[at], ELEMENT.name) ?? '';
    const leaves = nextLeaves(0);
    columns.push({ name, leaves, firstLeaf: leafCount });
    leafCount += leaves.length;
  }
  const rowGroups = structsAt(struct, FILE.rowGroups)
    .map((group): RowGroup => {
      const chunks = structsAt(group, ROW_GROUP.columns);
      const bytes = chunks.map(rangeOf).reduce((sum, { start, end }) => sum + end - start, 0);
      return { rows: numberAt(group, ROW_GROUP.rows) ?? 0, bytes, chunks, struct: group };
    })
    .filter(({ rows }) => rows > 0);
  const isOutside = (chunk: Struct): boolean =>
    (chunk.has(CHUNK.path) && textAt(chunk, CHUNK.path) !== '') ||
    !(rangeOf(chunk).start > 0 && rangeOf(chunk).end <= fileBytes);
  if (rowGroups.some(({ chunks }) => chunks.length !== leafCount || chunks.some(isOutside)))
    throw new RangeError('A row group lies outside the file.');
  const keyValues = new Map(structsAt(struct, FILE.keyValues).map((pair) => [textAt(pair, 1), textAt(pair, 2)]));
  return { schema, columns, rowGroups, keyValues, writer: textAt(struct, FILE.writer) ?? '' };
}

/** The digits of the largest number in a column's first row group, if its statistics give it. */
export function largestDigits({ rowGroups }: Footer, { leaves, firstLeaf }: FooterColumn): number | undefined {
  const metadata = structAt(rowGroups[0]?.chunks[firstLeaf], CHUNK.metadata);
  const statistics = structAt(metadata, METADATA.statistics);
  const max = statistics?.get(STATISTICS.max)?.bytes ?? statistics?.get(STATISTICS.oldMax)?.bytes;
  const type = numberAt(metadata, METADATA.type);
  if (leaves.length > 1 || numberAt(leaves[0], ELEMENT.scale) || max?.length !== (type === PHYSICAL.int32 ? 4 : 8))
    return undefined;
  if (type === PHYSICAL.int32) return String(Math.abs(max.readInt32LE())).length;
  if (type === PHYSICAL.int64) return String(max.readBigInt64LE()).replace('-', '').length;
  return type === PHYSICAL.double ? Math.abs(max.readDoubleLE()).toFixed(0).length : undefined;
}

/** Where a column chunk's pages lie. */
export function rangeOf(chunk: Struct): ByteRange & { readonly end: number } {
  const metadata = structAt(chunk, CHUNK.metadata);
  const data = numberAt(metadata, METADATA.dataOffset) ?? 0;
  // Some writers give 0 for a dictionary that is not there.
  const start = Math.min(data, numberAt(metadata, METADATA.dictionaryOffset) || data);
  return { start, end: start + (numberAt(metadata, METADATA.bytes) ?? 0) };
}
