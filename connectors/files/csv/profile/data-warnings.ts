/** Collects warnings about a table's lines and values. */

import { RefusedError } from '../../../../model/errors/errors';
import { rejectBudget, type TableSpec } from '../../../../model/job/job';
import { ENCODING_REMEDY } from '../parse/encodings';
import { type Fields, QUOTED } from '../parse/fields';
import { DIALECT_REMEDY } from '../parse/writer-tools';
import { Occurrences } from './occurrences';

const NULL_MARKERS = new Set(
  '\\N NULL null Null None NA N/A n/a #N/A NaT <NA> <null> <NULL> (null) (NULL) [NULL]'.split(' '),
);
const NOT_A_NUMBER = new Set(['NaN', 'nan']);
const MARKERS = [...NULL_MARKERS, ...NOT_A_NUMBER];
/** By length and first byte: the markers' second bytes, one bit each. */
const MARKER_STARTS = new Int32Array(8 << 8);
for (const marker of MARKERS) {
  const index = (marker.length << 8) | marker.charCodeAt(0);
  MARKER_STARTS[index] = (MARKER_STARTS[index] as number) | (1 << marker.charCodeAt(1));
}

/** A test that is cheap enough for every value, and that few but the null markers pass. */
export function mayBeMarker(bytes: Buffer, start: number, end: number): boolean {
  if (end - start >= 8) return false;
  const seconds = MARKER_STARTS[((end - start) << 8) | (bytes[start] as number)] as number;
  return seconds !== 0 && (seconds & (1 << (bytes[start + 1] as number))) !== 0;
}

/** With fewer bad lines than this, the export goes on, since the rejects file shows best what is wrong. */
const MAX_BAD_LINES = 100_000;

export class DataWarnings {
  readonly malformed = new Occurrences();
  readonly undecodable = new Occurrences();
  readonly unknownEscapes = new Occurrences();
  readonly merged = new Occurrences();
  readonly padded = new Occurrences();
  readonly quotedEmpty = new Occurrences();
  repeatedHeaders = 0;
  /** Whether the files use their dialect's own null marker, in which case any other word is a value. */
  hasOwnMarker = false;
  /** Whether any file has a dialect without its own null marker. */
  hasUnmarkedFile = false;
  readonly #escapes = new Occurrences();
  readonly #markers = new Map<string, Occurrences>();
  #hasEscapesInBadLines = false;

  /** Notes a value that may be a null marker. */
  checkMarker(word: string, mayBeText: boolean, path: string, line: number): void {
    if (!NULL_MARKERS.has(word) && !(mayBeText && NOT_A_NUMBER.has(word))) return;
    const occurrences = this.#markers.get(word) ?? new Occurrences();
    this.#markers.set(word, occurrences);
    occurrences.add(path, line);
  }

  /** Notes a row whose backslashes may be escapes. `fieldOf` is undefined if the line is rejected. */
  checkEscapes(fields: Fields, fieldOf: readonly number[] | undefined, path: string, line: number): void {
    if (!fieldOf) this.#hasEscapesInBadLines = true;
    else if (fieldOf.some((field) => field >= 0 && mayHoldEscape(fields, field))) this.#escapes.add(path, line);
  }

  /** Staging millions of rejects would take minutes, and the export would fail anyway. */
  checkMalformedLimit(spec: TableSpec, rows: number): void {
    const { count, first } = this.malformed;
    if (count <= Math.max(MAX_BAD_LINES, rejectBudget(spec, rows))) return;
    throw new RefusedError(
      `more than ${MAX_BAD_LINES} lines have broken quotes or the wrong number of fields, the first on ${first}. ` +
        'Check csv.delimiter and csv.dialect, or raise maxRejects.',
    );
  }

  get warnings(): string[] {
    const rejected = `They are rejected${this.#hasEscapesInBadLines ? `. ${DIALECT_REMEDY}` : ''}`;
    return [
      ...this.malformed.warning('lines with broken quotes or the wrong number of fields', rejected),
      ...this.undecodable.warning('rows with bytes that are not valid text', `They are rejected. ${ENCODING_REMEDY}`),
      ...this.unknownEscapes.warning('rows with an escape of another dialect', `They are rejected. ${DIALECT_REMEDY}`),
      ...this.#escapes.warning(
        'rows with what may be an escape, such as \\t or \\\\',
        `Their backslashes are loaded as text. ${DIALECT_REMEDY}, or to standard if that is right`,
      ),
      ...(this.hasOwnMarker && !this.hasUnmarkedFile ? [] : [...this.#markers]).flatMap(([word, occurrences]) =>
        occurrences.warning(
          `values written as ${word}`,
          `They are not read as null unless csv.null lists that${word === '\\N' ? ', or csv.dialect is postgres or mysql' : ''}`,
        ),
      ),
      ...this.merged.warning(
        'multi-line rows in which each line looks like a row',
        'Each is loaded as one row. If an unmatched quote has joined its lines, remove the quote or set csv.quoting to none',
      ),
      ...this.padded.warning('unquoted values with spaces around them', 'Text keeps them unless csv.trim is true'),
      ...this.quotedEmpty.warning('values written as ""', 'In text they are empty strings unless csv.null is ""'),
      ...(this.repeatedHeaders > 0 ? [`lines that repeat the header: ${this.repeatedHeaders}. They are skipped`] : []),
    ];
  }
}

function mayHoldEscape(fields: Fields, field: number): boolean {
  if (!fields.raw(field).includes(0x5c)) return false;
  const value = fields.text(field);
  // The escapes of JSON and of PostgreSQL's arrays belong to the value, and are inside its double quotes.
  const isNested = fields.has(field, QUOTED) && /^[[{("]/.test(value);
  const text = isNested ? outsideDoubleQuotes(value) : value;
  return !/^\\(N|x[\da-f]*)$/.test(text) && /\\([\\"',;|0bfnrtvNZ]|x[\da-f]{2}|u[\da-f]{4}|$)/.test(text);
}

function outsideDoubleQuotes(text: string): string {
  let [outside, from, isWithin] = ['', 0, false];
  for (let at = 0; at < text.length; at++) {
    if (text[at] === '\\') at++;
    else if (text[at] === '"') {
      if (!isWithin) outside += text.slice(from, at);
      isWithin = !isWithin;
      from = at + 1;
    }
  }
  return outside + text.slice(from);
}
