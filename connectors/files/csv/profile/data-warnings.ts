/** What a table's lines and values hold that the user should hear of. */
import { RefusedError } from '../../../../model/errors/errors';
import { rejectBudget, type TableSpec } from '../../../../model/job/job';
import { ENCODING_REMEDY } from '../parse/encodings';
import { type Fields, QUOTED } from '../parse/fields';
import { DIALECT_REMEDY } from '../parse/writer-tools';

const NULL_MARKERS = new Set([
  '\\N',
  'NULL',
  'null',
  'Null',
  'None',
  'NA',
  'N/A',
  'n/a',
  '#N/A',
  'NaT',
  '<NA>',
  '<null>',
  '<NULL>',
  '(null)',
  '(NULL)',
  '[NULL]',
]);
const NOT_A_NUMBER = new Set(['NaN', 'nan']);
const MARKERS = [...NULL_MARKERS, ...NOT_A_NUMBER];
/** By length and first byte: the markers' second bytes, one bit each. */
const MARKER_STARTS = new Int32Array(8 << 8);
for (const marker of MARKERS) {
  const place = (marker.length << 8) | marker.charCodeAt(0);
  MARKER_STARTS[place] = (MARKER_STARTS[place] as number) | (1 << marker.charCodeAt(1));
}

/** A test that is cheap enough for every value, and that few but the null markers pass. */
export function mayBeMarker(bytes: Buffer, start: number, end: number): boolean {
  if (end - start >= 8) return false;
  const seconds = MARKER_STARTS[((end - start) << 8) | (bytes[start] as number)] as number;
  return seconds !== 0 && (seconds & (1 << (bytes[start + 1] as number))) !== 0;
}

/** Up to here, the rejects file is the better way to see what is wrong. */
const MOST_BAD_LINES = 100_000;

/** How many there are of one kind, and where the first is. */
class Finding {
  count = 0;
  first = '';

  add(path: string, line: number): void {
    if (this.count++ === 0) this.first = `line ${line} of ${path}`;
  }

  words(what: string, consequence: string): string[] {
    return this.count === 0 ? [] : [`${what}: ${this.count}, the first on ${this.first}. ${consequence}`];
  }
}

export class DataWarnings {
  readonly malformed = new Finding();
  readonly undecodable = new Finding();
  readonly unknownEscapes = new Finding();
  readonly merged = new Finding();
  readonly padded = new Finding();
  readonly quotedEmpty = new Finding();
  repeatedHeaders = 0;
  /** Whether the files have their dialect's own null marker, so that any other word is a value. */
  hasOwnMarker = false;
  /** Whether some file is in no such dialect. */
  hasUnmarkedFile = false;
  readonly #escapes = new Finding();
  readonly #markers = new Map<string, Finding>();
  #hasEscapesBesideFaults = false;

  /** Notes a value that may be a null marker. */
  checkMarker(word: string, mayBeText: boolean, path: string, line: number): void {
    if (!NULL_MARKERS.has(word) && !(mayBeText && NOT_A_NUMBER.has(word))) return;
    const finding = this.#markers.get(word) ?? new Finding();
    this.#markers.set(word, finding);
    finding.add(path, line);
  }

  /** Notes a row whose backslashes may be escapes. `fieldOf` is undefined where the line is no row. */
  checkEscapes(fields: Fields, fieldOf: readonly number[] | undefined, path: string, line: number): void {
    if (!fieldOf) this.#hasEscapesBesideFaults = true;
    else if (fieldOf.some((field) => field >= 0 && mayHoldEscape(fields, field))) this.#escapes.add(path, line);
  }

  /** Staging millions of rejects would take minutes, and end in the same refusal. */
  checkMalformedLimit(spec: TableSpec, rows: number): void {
    const { count, first } = this.malformed;
    if (count <= Math.max(MOST_BAD_LINES, rejectBudget(spec, rows))) return;
    throw new RefusedError(
      `more than ${MOST_BAD_LINES} lines have broken quotes or the wrong number of fields, the first on ${first}. ` +
        'Check csv.delimiter and csv.dialect, or raise maxRejects.',
    );
  }

  get warnings(): string[] {
    const rejected = `They are rejected${this.#hasEscapesBesideFaults ? `. ${DIALECT_REMEDY}` : ''}`;
    return [
      ...this.malformed.words('lines with broken quotes or the wrong number of fields', rejected),
      ...this.undecodable.words('rows with bytes that are not valid text', `They are rejected. ${ENCODING_REMEDY}`),
      ...this.unknownEscapes.words('rows with an escape of another dialect', `They are rejected. ${DIALECT_REMEDY}`),
      ...this.#escapes.words(
        'rows with what may be an escape, such as \\t or \\\\',
        `Their backslashes are loaded as text. ${DIALECT_REMEDY}, or to standard if that is right`,
      ),
      ...(this.hasOwnMarker && !this.hasUnmarkedFile ? [] : [...this.#markers]).flatMap(([word, finding]) =>
        finding.words(
          `values written as ${word}`,
          `They are not read as null unless csv.null lists that${word === '\\N' ? ', or csv.dialect is postgres or mysql' : ''}`,
        ),
      ),
      ...this.merged.words(
        'rows of several lines that could each be a row',
        'If a stray quote has joined them, remove it or set csv.quoting to none',
      ),
      ...this.padded.words('unquoted values with spaces around them', 'Text keeps them unless csv.trim is true'),
      ...this.quotedEmpty.words('values written as ""', 'In text they are empty strings unless csv.null is ""'),
      ...(this.repeatedHeaders > 0 ? [`lines that repeat the header: ${this.repeatedHeaders}. They are skipped`] : []),
    ];
  }
}

function mayHoldEscape(fields: Fields, field: number): boolean {
  if (!fields.raw(field).includes(0x5c)) return false;
  const value = fields.text(field);
  // The escapes of JSON and of PostgreSQL's arrays belong to the value, and stand within its double quotes.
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
