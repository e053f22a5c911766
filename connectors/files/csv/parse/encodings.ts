import { isUtf8 } from 'node:buffer';
import { JobError } from '../../../../model/errors/errors';

/** Replaces bytes that could not be decoded. It is never valid in UTF-8, so its row is rejected. */
const UNDECODABLE = Buffer.of(0xff);

const ALIASES: Readonly<Record<string, string>> = {
  'utf-8-sig': 'utf-8',
  'utf-8-bom': 'utf-8',
  utf16: 'utf-16le',
  utf16le: 'utf-16le',
  utf16be: 'utf-16be',
  'utf-16-le': 'utf-16le',
  'utf-16-be': 'utf-16be',
  'latin-1': 'latin1',
  'mac-roman': 'macintosh',
  cp932: 'shift_jis',
  cp936: 'gbk',
  cp949: 'euc-kr',
  cp950: 'big5',
};

/** A byte-order mark decides, then the setting, and then the bytes themselves. */
export function encodingOf(head: Buffer, setting: string | undefined): string {
  const asked = setting === undefined ? undefined : knownEncoding(setting);
  const start = head.subarray(0, 4).toString('hex');
  if (start.startsWith('efbbbf')) return 'utf-8';
  if (start.startsWith('fffe')) return 'utf-16le';
  if (start.startsWith('feff')) return 'utf-16be';
  if (asked !== undefined) return asked;
  if (/^(?!00)..00(?!00)..00/.test(start)) return 'utf-16le';
  if (/^00(?!00)..00(?!00)../.test(start)) return 'utf-16be';
  return looksWestern(head) ? WESTERN : 'utf-8';
}

/** The one code page that is guessed: what Excel writes in western Europe and the Americas. */
export const WESTERN = 'windows-1252';
/**
 * Evidence against Windows-1252: bytes that it does not define, its rare symbols that are letters in central European
 * code pages, and the long runs of high bytes in other scripts.
 */
const NOT_WESTERN =
  /[\x81\x8d\x8f\x90\x9d]|[\xa3\xa5\xaf\xb1\xb3\xb6\xb9\xbe][a-z]{2}|[a-z][\xbf\xa1][a-z]|[\xc0-\xff]{4}/;

/** A single invalid byte, or any mixed with valid UTF-8, more likely means damage. Its row is then rejected. */
function looksWestern(head: Buffer): boolean {
  if (isUtf8(head)) return false;
  const text = head.toString('latin1');
  let invalidBytes = 0;
  for (const [match] of text.matchAll(CHARACTER_OR_BYTE)) {
    if (match.length > 1) return false;
    invalidBytes++;
  }
  // The head may end within a character, which leaves up to three bytes.
  return (
    invalidBytes > 1 && /[\x80-\xff]/.test(text.replace(/[\xe0-\xf4][\x80-\xbf]{1,2}$/, '')) && !NOT_WESTERN.test(text)
  );
}

function knownEncoding(setting: string): string {
  try {
    return new TextDecoder(ALIASES[setting.toLowerCase()] ?? setting).encoding;
  } catch {
    throw new JobError(
      `csv.encoding: ${setting} is unknown. Use a name such as utf-8, utf-16, windows-1252, iso-8859-2, shift_jis or gbk.`,
    );
  }
}

export function toUtf8(pieces: AsyncIterable<Buffer>, encoding: string): AsyncIterable<Buffer> {
  if (encoding === 'utf-8') return pieces;
  return encoding.startsWith('utf-16') ? fromUtf16(pieces, encoding === 'utf-16be') : fromCodePage(pieces, encoding);
}

async function* fromCodePage(pieces: AsyncIterable<Buffer>, encoding: string): AsyncIterable<Buffer> {
  const decoder = new TextDecoder(encoding);
  for await (const piece of pieces) yield marked(decoder.decode(piece, { stream: true }), /\ufffd/);
  yield marked(decoder.decode(), /\ufffd/);
}

/** A TextDecoder would make half a surrogate pair look like a real U+FFFD, which UTF-16 can hold. */
async function* fromUtf16(pieces: AsyncIterable<Buffer>, isBigEndian: boolean): AsyncIterable<Buffer> {
  let rest: Buffer = Buffer.alloc(0);
  for await (const piece of pieces) {
    const bytes = Buffer.concat([rest, piece]);
    let end = bytes.length - (bytes.length % 2);
    const endsInHighSurrogate = ((bytes[end - (isBigEndian ? 2 : 1)] ?? 0) & 0xfc) === 0xd8;
    if (endsInHighSurrogate) end -= 2;
    rest = bytes.subarray(end);
    const units = bytes.subarray(0, end);
    yield marked((isBigEndian ? units.swap16() : units).toString('utf16le'), /\p{Surrogate}/u);
  }
  if (rest.length > 0) yield UNDECODABLE;
}

function marked(text: string, undecodable: RegExp): Buffer {
  if (!undecodable.test(text)) return Buffer.from(text);
  return Buffer.concat(text.split(undecodable).flatMap((part) => [UNDECODABLE, Buffer.from(part)])).subarray(1);
}

const CHARACTER_OR_BYTE = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[\x80-\xff]/g;

/** Decodes UTF-8, and writes each invalid byte like `\xE9`, so that a rejected row keeps all its bytes. */
export function escapedText(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  return bytes.toString('latin1').replace(CHARACTER_OR_BYTE, (match) => {
    const sequence = Buffer.from(match, 'latin1');
    return isUtf8(sequence) ? sequence.toString() : sequence.toString('hex').toUpperCase().replace(/../g, '\\x$&');
  });
}

/** Where the first byte that is not UTF-8 lies, counting from 1. */
export function firstInvalidByte(bytes: Buffer): number {
  for (const { 0: match, index } of bytes.toString('latin1').matchAll(CHARACTER_OR_BYTE)) {
    if (!isUtf8(Buffer.from(match, 'latin1'))) return index + 1;
  }
  return 0;
}

export const ENCODING_REMEDY = "Set csv.encoding to the file's encoding, such as windows-1252";
