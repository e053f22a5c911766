import type { SplitSettings } from '../../../../model/job/schema';
import { PARALLEL_CHUNKS } from '../../chunk-count';
import type { Position } from './dialect';

/** A little under what makes a part, so that a chunk is seldom left with a small second one. */
const CHUNK_BYTES = 44 << 20;
const SMALL_CHUNK_BYTES = 8 << 20;
const MAX_FILES_IN_CHUNK = 200;

/** The records of one file that begin from a position up to, and not at, the offset `end`. */
export interface Span extends Position {
  readonly file: number;
  readonly end?: number | undefined;
}

export type CsvChunk = readonly Span[];

/** Cuts a large file into chunks and gathers small files into one, as their rows go by. */
export class ChunkCutter {
  readonly #chunks: Span[][] = [];
  readonly #mostRows: number;
  readonly #mostBytes: number;
  #open: Span[] = [];
  #rows = 0;
  /** The bytes of the open chunk, less the offset that has been reached in the current file. */
  #bytes = 0;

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

  addRow(): void {
    this.#rows++;
  }

  isFullAt(offset: number): boolean {
    return this.#rows >= this.#mostRows || this.#bytes + offset >= this.#mostBytes;
  }

  /** Ends the open chunk within the current file, before the record at this position. */
  cut(position: Position): void {
    const span = this.#open.pop();
    if (!span) return;
    this.#open.push({ ...span, end: position.offset });
    this.#close(position.offset);
    this.#open.push({ file: span.file, ...position });
  }

  endFile(bytes: number): void {
    this.#bytes += bytes;
  }

  finish(): CsvChunk[] {
    return [...this.#chunks, this.#open];
  }

  #close(offset: number): void {
    if (this.#open.length > 0) this.#chunks.push(this.#open);
    this.#open = [];
    this.#rows = 0;
    this.#bytes = -offset;
  }
}
