import { isUtf8 } from 'node:buffer';
import type { Position, Syntax } from './dialect';
import { QUOTED } from './fields';
import { RecordScanner } from './record-scanner';

const MOST_RECORDS = 1000;

/** The beginning of a file's text. */
export interface Head {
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
  readonly quotesAll: boolean;
  /** Whether a space follows some separator, and whether an unquoted value follows one at once. */
  readonly isSpaced: boolean;
  readonly isTight: boolean;
}

/** The first records that are not blank, with their cells trimmed. */
export function sampleRecords(head: Head, syntax: Omit<Syntax, 'width' | 'spare' | 'trim'>): SampleRecord[] {
  const scanner = new RecordScanner(head.path, { ...syntax, width: 0, spare: 0, trim: true }, head.start);
  const { fields } = scanner;
  scanner.push(head.bytes.subarray(head.start.offset));
  if (head.isWhole) scanner.finish();
  const records: SampleRecord[] = [];
  for (let start = scanner.position; records.length < MOST_RECORDS && scanner.next(); start = scanner.position) {
    const cells = fields.texts().map((cell) => cell.trim());
    const filled = cells.filter((cell) => cell !== '').length;
    const followsSpace = (field: number): boolean =>
      fields.bytes[(fields.starts[field] ?? 0) - (fields.has(field, QUOTED) ? 2 : 1)] === 0x20;
    if (cells.every((_, field) => fields.isBlank(field))) continue;
    records.push({
      cells,
      filled,
      start,
      next: scanner.position,
      isBroken: scanner.hasBrokenQuotes,
      isUtf8: isUtf8(head.bytes.subarray(start.offset, scanner.offset)),
      quotesAll: cells.every((_, field) => fields.has(field, QUOTED)),
      isSpaced: cells.some((_, field) => field > 0 && followsSpace(field)),
      isTight: cells.some(
        (cell, field) => field > 0 && cell !== '' && !fields.has(field, QUOTED) && !followsSpace(field),
      ),
    });
  }
  return records;
}

/** The number of cells that most records have, and how many have it. Of two as common, the greater wins. */
export function usualWidth(records: readonly SampleRecord[]): { width: number; count: number } {
  const counts = new Map<number, number>();
  for (const { cells } of records) counts.set(cells.length, (counts.get(cells.length) ?? 0) + 1);
  const [width = 0, count = 0] = [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0] ?? [];
  return { width, count };
}
