import type { SplitSettings } from '../../../../model/job/schema';
import { PARALLEL_CHUNKS } from '../../../source/chunk-count';
import type { Position } from '../parse/dialect';

/** A little under what makes a part, so that a chunk is seldom left with a small second one. */
const CHUNK_BYTES = 44 << 20;
const SMALL_CHUNK_BYTES = 8 << 20;
const MAX_FILES_IN_CHUNK = 200;

/** The records of one file that begin from a position up to, and not at, the offset `end`. */
export interface Span extends Position {
  readonly file: number;
  readonly end?: number | undefined;
  readonly plain?: PlainLines | undefined;
}

/** Says of a span that each line up to the offset `end` is one well-formed row, and that no row comes after. */
export interface PlainLines {
  readonly end: number;
  /** Whether all lines end with CRLF. Otherwise none does. */
  readonly hasReturns: boolean;
}

export type CsvChunk = readonly Span[];

/** Cuts a large file into chunks and gathers small files into one, as their rows go by. */
export class ChunkSplitter {
  readonly #chunks: Span[][] = [];
  readonly #mostRows: number;
  readonly #mostBytes: number;
  #open: Span[] = [];
  #rows = 0;
  /** The bytes of the open chunk, less the offset that has been reached in the current file. */
  #bytes = 0;
  /** Of the last span. Undefined before its first row, and null once a row was not plain. */
  #plain: { end: number; readonly hasReturns: boolean } | null | undefined;

  constructor({ rows, chunks }: SplitSettings, totalBytes: number) {
    const unlimited = Number.POSITIVE_INFINITY;
    this.#mostRows = (chunks === undefined ? rows : undefined) ?? unlimited;
    const usualBytes = Math.min(CHUNK_BYTES, Math.max(SMALL_CHUNK_BYTES, totalBytes / PARALLEL_CHUNKS));
    this.#mostBytes = chunks ? Math.ceil(totalBytes / chunks) : rows ? unlimited : usualBytes;
  }

  beginFile(file: number, start: Position): void {
    if (this.isFullAt(0) || this.#open.length >= MAX_FILES_IN_CHUNK) this.#close(0);
    this.#open.push({ file, ...start });
  }

  /** `lineEndBytes` is 1 for LF, 2 for CRLF, and 0 where the row is not plain. */
  addRow(end: number, lineEndBytes: number): void {
    this.#rows++;
    const hasReturns = lineEndBytes === 2;
    if (this.#plain === undefined) this.#plain = { end, hasReturns };
    if (lineEndBytes > 0 && this.#plain?.hasReturns === hasReturns) this.#plain.end = end;
    else this.#plain = null;
  }

  isFullAt(offset: number): boolean {
    return this.#rows >= this.#mostRows || this.#bytes + offset >= this.#mostBytes;
  }

  /** Ends the open chunk within the current file, before the record at this position. */
  cut(position: Position): void {
    const span = this.#endSpan(position.offset);
    if (!span) return;
    this.#close(position.offset);
    this.#open.push({ file: span.file, ...position });
  }

  endFile(bytes: number): void {
    this.#endSpan(undefined);
    this.#bytes += bytes;
  }

  finish(): CsvChunk[] {
    return [...this.#chunks, this.#open];
  }

  #endSpan(end: number | undefined): Span | undefined {
    const span = this.#open.pop();
    if (span) this.#open.push({ ...span, end, plain: this.#plain ?? undefined });
    this.#plain = undefined;
    return span;
  }

  #close(offset: number): void {
    if (this.#open.length > 0) this.#chunks.push(this.#open);
    this.#open = [];
    this.#rows = 0;
    this.#bytes = -offset;
  }
}
