import { isUtf8 } from 'node:buffer';
import { RejectedValueError } from './rejected-value';

const REPLACEMENT = '\ufffd';
const REPLACEMENT_BYTES = Buffer.from(REPLACEMENT);
/** A lone surrogate, which no valid text holds. */
const MARK = '\udfff';
const DATABASE_CHARACTER_SET = 1;

interface DriverBuffer {
  readBytesWithLength(): Buffer | null;
  readStr(characterSetForm: number): string | null;
}

/**
 * Oracle passes on whatever bytes a text column holds, and the driver turns invalid ones into U+FFFD, which valid text
 * may hold too. It has no setting for that and cannot fetch text as bytes, so its one decoding method is replaced.
 * The driver's version is pinned, and a test sends such bytes through it.
 */
export function markInvalidTextInDriver(): void {
  const { BaseBuffer } = require('oracledb/lib/impl/datahandlers/buffer.js') as {
    BaseBuffer: { prototype: DriverBuffer };
  };
  const original = BaseBuffer.prototype.readStr;
  BaseBuffer.prototype.readStr = function (this: DriverBuffer, form: number): string | null {
    if (form !== DATABASE_CHARACTER_SET) return original.call(this, form);
    const bytes = this.readBytesWithLength();
    return bytes ? decodeMarkingInvalid(bytes) : null;
  };
}

/** Decodes UTF-8, replacing the first invalid sequence with MARK. */
export function decodeMarkingInvalid(bytes: Buffer): string {
  const text = bytes.toString();
  if (!text.includes(REPLACEMENT) || isUtf8(bytes)) return text;
  for (let from = 0, offset = 0; ; ) {
    const at = text.indexOf(REPLACEMENT, from);
    offset += Buffer.byteLength(text.slice(from, at));
    if (!REPLACEMENT_BYTES.equals(bytes.subarray(offset, offset + 3)))
      return text.slice(0, at) + MARK + text.slice(at + 1);
    from = at + 1;
    offset += 3;
  }
}

/** In a character set that is not Unicode, U+FFFD can only be the server's replacement for an invalid byte. */
export function checkedText(text: string, isUnicode: boolean): string {
  if (!/[\ud800-\udfff\ufffd]/.test(text)) return text;
  const at = text.search(isUnicode ? /\p{Surrogate}/u : /[\p{Surrogate}\ufffd]/u);
  if (at === -1) return text;
  const position = text.slice(0, at).replace(/[\udc00-\udfff]/g, '').length + 1;
  throw new RejectedValueError(
    `character ${position} is not valid in the database's character set`,
    Buffer.from(text).toString(),
  );
}
