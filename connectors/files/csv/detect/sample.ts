import { isUtf8 } from 'node:buffer';
import type { Position, Syntax } from '../parse/dialect';
import { NULL, QUOTED } from '../parse/fields';
import { blankBytes, RecordScanner } from '../parse/record-scanner';

const MAX_RECORDS = 1000;
/** A run of blank lines counts as one. */
const MAX_SCANS = 10 * MAX_RECORDS;

export type SampleSyntax = Omit<Syntax, 'width' | 'spare' | 'trim'>;

/** The beginning of a file's text. */
export interface FileStart {
  readonly path: string;
  readonly bytes: Buffer;
  /** Where the table may begin: after any byte-order mark and any lines that are skipped. */
  readonly start: Position;
  /** Whether the file ends with it. */
  readonly isWhole: boolean;
}

export interface SampleRecord {
  readonly cells: readonly string[];
  /** The cells that are not empty. */
  readonly filled: number;
  readonly start: Position;
  readonly next: Position;
  readonly isBroken: boolean;
  readonly isUtf8: boolean;
  readonly forms: readonly ('quoted' | 'bare' | 'null')[];
  /** Whether an unquoted value has a quote that no backslash escapes. */
  readonly hasBareQuote: boolean;
  readonly hasUnknownEscape: boolean;
  readonly quotesAll: boolean;
  /** Whether any separator is followed by a space, and whether any is directly followed by an unquoted value. */
  readonly hasSpacedValue: boolean;
  readonly hasUnspacedValue: boolean;
}

/** The first records that are not blank, with their cells trimmed. */
export function sampleRecords(head: FileStart, syntax: SampleSyntax): SampleRecord[] {
  const scanner = new RecordScanner(head.path, { ...syntax, width: 0, spare: 0, trim: true }, head.start);
  const { fields } = scanner;
  scanner.push(head.bytes.subarray(head.start.offset));
  if (head.isWhole) scanner.finish();
  const records: SampleRecord[] = [];
  const blank = blankBytes(syntax.delimiter);
  for (let scans = 0; scans < MAX_SCANS && records.length < MAX_RECORDS; scans++) {
    scanner.skipBlankLines(blank);
    const start = scanner.position;
    if (!scanner.next()) break;
    const cells = fields.texts().map((cell) => cell.trim());
    const filled = cells.filter((cell) => cell !== '').length;
    const followsSpace = (field: number): boolean =>
      fields.bytes[(fields.starts[field] ?? 0) - (fields.has(field, QUOTED) ? 2 : 1)] === 0x20;
    if (fields.isEndMarker || cells.every((_, field) => fields.isBlank(field))) continue;
    const forms = cells.map((_, field) =>
      fields.has(field, QUOTED) ? 'quoted' : fields.has(field, NULL) ? 'null' : 'bare',
    );
    const hasUnescapedQuote = (): boolean => {
      const written = head.bytes.toString('latin1', start.offset, scanner.offset).replace(/\\./gs, '');
      return written.split('"').length - 1 > 2 * forms.filter((form) => form === 'quoted').length;
    };
    records.push({
      cells,
      filled,
      start,
      next: scanner.position,
      isBroken: scanner.hasBrokenQuotes,
      isUtf8: isUtf8(head.bytes.subarray(start.offset, scanner.offset)),
      quotesAll: forms.every((form) => form === 'quoted'),
      forms,
      hasBareQuote: cells.some((cell, field) => forms[field] === 'bare' && cell.includes('"')) && hasUnescapedQuote(),
      hasUnknownEscape: fields.unknownEscape !== undefined,
      hasSpacedValue: cells.some((_, field) => field > 0 && followsSpace(field)),
      hasUnspacedValue: cells.some(
        (cell, field) => field > 0 && cell !== '' && !fields.has(field, QUOTED) && !followsSpace(field),
      ),
    });
  }
  return records;
}

/** The most common number of cells, and how many records have it. In a tie, the larger number wins. */
export function usualWidth(records: readonly SampleRecord[]): { width: number; count: number } {
  const counts = new Map<number, number>();
  for (const { cells } of records) counts.set(cells.length, (counts.get(cells.length) ?? 0) + 1);
  const [width = 0, count = 0] = [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0] ?? [];
  return { width, count };
}
