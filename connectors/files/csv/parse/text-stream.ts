import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { codeOf, messageOf, RefusedError } from '../../../../model/errors/errors';
import type { Transfer } from '../../../staging/store';
import type { SourceFile } from '../../inputs/source-file';
import { type FileEncoding, isSeekable } from './dialect';
import { encodingOf, toUtf8 } from './encodings';

export const HEAD_BYTES = 1 << 20;

const NOT_TEXT: readonly (readonly [magic: RegExp, what: string, remedy: string])[] = [
  [/^504b0304/, 'a zip archive or a spreadsheet', 'Unpack it, or save it as CSV'],
  [/^d0cf11e0/, 'a spreadsheet', 'Save it as CSV'],
  [/^(28b52ffd|fd377a58|425a683.3141|04224d18)/, 'compressed in a format other than gzip', 'Unpack it, or use gzip'],
  [/^(fffe0000|0000feff)/, 'in UTF-32', 'Save it as UTF-8'],
  [
    /^(4f626a01|4f5243(0[0-8a]|1)|4152524f5731|5345510[56])/,
    'an Avro, ORC, Arrow or sequence file',
    'Write it as Parquet',
  ],
  [/^5047434f50590aff/, "in PostgreSQL's binary COPY format", 'Write it as text or CSV'],
  [/^5041523115/, 'a Parquet file', 'Give it the extension .parquet'],
];

/** Detects compression and encoding from a file's first bytes, regardless of its name. */
export async function detectEncoding(
  file: SourceFile,
  encoding: string | undefined,
  transfer: Transfer,
): Promise<{ fileEncoding: FileEncoding; head: Buffer }> {
  const start = await file.read({ start: 0, end: HEAD_BYTES }, transfer);
  const gzip = start[0] === 0x1f && start[1] === 0x8b;
  const head = gzip ? await firstBytes(gunzipped(file, transfer), HEAD_BYTES) : start;
  const [, what, remedy] = NOT_TEXT.find(([magic]) => magic.test(head.toString('hex', 0, 8))) ?? [];
  if (what !== undefined) throw new RefusedError(`${file.path} is ${what}. ${remedy}.`);
  return { fileEncoding: { gzip, encoding: encodingOf(head, encoding) }, head };
}

/** A file's text as UTF-8, from an offset in that text. */
export async function* textOf(
  file: SourceFile,
  fileEncoding: FileEncoding,
  offset: number,
  transfer: Transfer,
): AsyncIterable<Buffer> {
  if (isSeekable(fileEncoding)) return yield* file.stream({ start: offset }, transfer);
  const bytes = fileEncoding.gzip ? gunzipped(file, transfer) : file.stream(undefined, transfer);
  let toSkip = offset;
  for await (const piece of toUtf8(bytes, fileEncoding.encoding)) {
    if (piece.length > toSkip) yield piece.subarray(toSkip);
    toSkip = Math.max(toSkip - piece.length, 0);
  }
}

export async function firstBytes(pieces: AsyncIterable<Buffer>, count: number): Promise<Buffer> {
  const taken: Buffer[] = [];
  let length = 0;
  for await (const piece of pieces) {
    taken.push(piece);
    length += piece.length;
    if (length >= count) break;
  }
  return Buffer.concat(taken, Math.min(length, count));
}

async function* gunzipped(file: SourceFile, transfer: Transfer): AsyncIterable<Buffer> {
  const packed = Readable.from(file.stream(undefined, transfer), { objectMode: false });
  try {
    // The pipeline passes an error of either stream to the last one, so this loop throws it.
    for await (const piece of pipeline(packed, createGunzip({ chunkSize: 1 << 18 }), () => {})) {
      transfer.signal.throwIfAborted();
      transfer.advance();
      yield piece;
    }
  } catch (error) {
    if (!codeOf(error)?.startsWith('Z_')) throw error;
    await file.checkUnchanged();
    throw new RefusedError(`${file.path} is damaged or truncated (gzip: ${messageOf(error)}). Fetch it again.`);
  }
}
