import { deflateRawSync } from 'node:zlib';
import type { TableSchema } from '../../../model/cql/table-schema';

const SHORTEST_MATCH = 4;

export interface Compression {
  readonly chunkBytes: number;
  /** The length of one chunk once it is compressed. */
  lengthOf(chunk: Buffer): number;
}

/** Zstandard is estimated with Deflate, and Snappy with LZ4. */
export function compressionOf({ options: { compression } }: Pick<TableSchema, 'options'>): Compression {
  const settings = typeof compression === 'object' ? compression : {};
  const chunkBytes = 1024 * (Number(settings.chunk_length_in_kb) || 16);
  if (String(settings.enabled) === 'false') return { chunkBytes, lengthOf: (chunk) => chunk.length };
  const isDense = /Zstd|Deflate/.test(String(settings.class));
  return { chunkBytes, lengthOf: isDense ? (chunk) => deflateRawSync(chunk).length : lz4Length };
}

export function compressedLength(bytes: Buffer, { chunkBytes, lengthOf }: Compression): number {
  let length = 0;
  for (let at = 0; at < bytes.length; at += chunkBytes) length += lengthOf(bytes.subarray(at, at + chunkBytes));
  return length;
}

/** What a greedy LZ4 would write: the literals, and three bytes for each match. Only the length is needed. */
export function lz4Length(bytes: Buffer): number {
  const lastSeen = new Int32Array(1 << 13).fill(-1);
  const overflow = (count: number): number => (count < 15 ? 0 : 1 + Math.floor((count - 15) / 255));
  let [length, literalsAt] = [0, 0];
  for (let at = 0; at + SHORTEST_MATCH <= bytes.length; ) {
    const word = bytes.readInt32LE(at);
    const slot = Math.imul(word, 0x9e3779b1) >>> 19;
    const earlier = lastSeen[slot] ?? -1;
    lastSeen[slot] = at;
    if (earlier < 0 || bytes.readInt32LE(earlier) !== word) {
      at++;
      continue;
    }
    let match = SHORTEST_MATCH;
    while (at + match < bytes.length && bytes[earlier + match] === bytes[at + match]) match++;
    length += 3 + at - literalsAt + overflow(at - literalsAt) + overflow(match - SHORTEST_MATCH);
    at = literalsAt = at + match;
  }
  return length + 1 + bytes.length - literalsAt + overflow(bytes.length - literalsAt);
}
