/** How a file writes its values, if the text alone does not show that. */
import { ValueError } from '../errors/errors';
import { dateTimeOfEpoch, type EpochUnit } from './epochs';
import { pythonBytes } from './python';
import { formatDateTime } from './times';

export const BLOB_FORMATS = ['hex', 'base64', 'raw'] as const;
export type BlobFormat = (typeof BLOB_FORMATS)[number];

/** The tool whose rules for collections and for unusual scalars apply. */
export type FormatWriter = 'cqlsh' | 'dsbulk' | 'postgres' | 'pandas';

/** It is plain JSON. */
export interface ValueFormat {
  readonly writer?: FormatWriter | undefined;
  /** `hexOrBase64` takes a value only if it is valid in just one of the two. */
  readonly blobs?: BlobFormat | 'hexOrBase64' | undefined;
  readonly epoch?: EpochUnit | undefined;
  /** Words that mean null when they appear unquoted within a collection. */
  readonly nulls?: readonly string[] | undefined;
}

const HEX = /^(?:[0\\]x)?([\da-f]*)$/i;
const BASE64 = /^([\w+/-]*)(={0,2})$/;

/** A scalar's text as its codec reads it. */
export function canonicalScalar(kind: string, text: string, format: ValueFormat): string {
  if (kind === 'blob') return blobText(text, format);
  if (kind === 'timestamp' || kind === 'date') return dateTimeText(kind, text, format);
  return kind === 'duration' && text === '' && format.writer === 'dsbulk' ? '0s' : text;
}

function dateTimeText(kind: 'timestamp' | 'date', text: string, { epoch, writer }: ValueFormat): string {
  // cqlsh falls back to a number outside the years 1 to 9999, and does not pad an early year.
  const unit = epoch ?? (writer === 'cqlsh' ? (kind === 'date' ? 'days' : 'milliseconds') : undefined);
  const dateTime = unit && dateTimeOfEpoch(text, unit);
  if (dateTime) return formatDateTime(dateTime);
  return writer === 'cqlsh' ? text.replace(/^\d{1,3}(?=-\d\d-\d\d \d\d:)/, (year) => year.padStart(4, '0')) : text;
}

function blobText(text: string, { blobs, writer }: ValueFormat): string {
  const hexOf = (bytes: Buffer): string => `0x${bytes.toString('hex')}`;
  switch (blobs) {
    case undefined:
      return writer === 'pandas' && /^b['"]/.test(text) ? hexOf(pythonBytes(text)) : text;
    case 'raw':
      return hexOf(Buffer.from(text));
    case 'hex':
      return `0x${HEX.exec(text)?.[1] ?? fail('not bytes written in hex. Check blobFormat')}`;
    case 'base64':
      return hexOf(fromBase64(text) ?? fail('not bytes written in base64. Check blobFormat'));
    case 'hexOrBase64': {
      const bytes = text.length % 4 === 0 ? fromBase64(text) : undefined;
      if (bytes && /^0x[\da-f]*$/i.test(text)) fail('may be hex or base64. Set blobFormat, or csv.dialect to dsbulk');
      return bytes ? hexOf(bytes) : text;
    }
  }
}

/** Either alphabet, with or without padding and line breaks. Node alone would skip what is not base64. */
function fromBase64(text: string): Buffer | undefined {
  const [whole, digits, padding] = BASE64.exec(text.replace(/\r?\n/g, '')) ?? [];
  if (whole === undefined || digits === undefined || (padding && whole.length % 4 !== 0)) return undefined;
  const bytes = Buffer.from(digits, 'base64');
  return bytes.toString('base64url') === digits.replaceAll('+', '-').replaceAll('/', '_') ? bytes : undefined;
}

function fail(reason: string): never {
  throw new ValueError(reason);
}
