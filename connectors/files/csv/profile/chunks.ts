import type { SplitSettings } from '../../../../model/job/schema';
import { PARALLEL_CHUNKS } from '../../../source/chunk-count';
import type { Position } from '../parse/dialect';

/** A little under the size of a part, so that a chunk seldom produces a small second part. */
const CHUNK_BYTES = 44 << 20;
const SMALL_CHUNK_BYTES = 8 << 20;
const MAX_FILES_IN_CHUNK = 200;

/** The records of one file that start at or after a position, and before the offset `end`. */
export interface Span extends Position {
  readonly file: number;
  readonly end?: number | undefined;
  readonly plain?: PlainLines | undefined;
}

/** Set on a span in which each line up to the offset `end` is one well-formed row, and no row follows. */
export interface PlainLines {
  readonly end: number;
  /** Whether all lines end with CRLF. Otherwise none does. */
  readonly hasReturns: boolean;
}

export type CsvChunk = readonly Span[];

/** Splits large files and combines small ones into chunks, while their rows are read. */
export class ChunkSplitter {
  readonly #chunks: Span[][] = [];
  readonly #maxRows: number;
  readonly #maxBytes: number;
  #open: Span[] = [];
  #rows = 0;
  /** The size of the current chunk, minus the offset reached in the current file. */
  #bytes = 0;
  /** The plain lines of the last span. Undefined before its first row, and null once a row was not plain. */
  #plain: { end: number; readonly hasReturns: boolean } | null | undefined;

  constructor({ rows, chunks }: SplitSettings, totalBytes: number) {
    const unlimited = Number.POSITIVE_INFINITY;
    this.#maxRows = (chunks === undefined ? rows : undefined) ?? unlimited;
    const defaultBytes = Math.min(CHUNK_BYTES, Math.max(SMALL_CHUNK_BYTES, totalBytes / PARALLEL_CHUNKS));
    this.#maxBytes = chunks ? Math.ceil(totalBytes / chunks) : rows ? unlimited : defaultBytes;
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
    return this.#rows >= this.#maxRows || this.#bytes + offset >= this.#maxBytes;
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
