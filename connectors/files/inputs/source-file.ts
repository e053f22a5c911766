import { buffer } from 'node:stream/consumers';
import { RefusedError } from '../../../model/errors/errors';
import type { ByteRange, Store, StoredFile, Transfer } from '../../staging/store';

/** A file as it was when its table was described. Reading it fails once it has changed. */
export class SourceFile {
  /** Relative to its connection. */
  readonly path: string;
  readonly size: number;
  readonly #version: string;
  readonly #store: Store;

  constructor(store: Store, { path, size, version }: StoredFile) {
    this.#store = store;
    this.path = path;
    this.size = size;
    this.#version = version;
  }

  async *stream(range: ByteRange | undefined, transfer: Transfer): AsyncIterable<Buffer> {
    await this.checkUnchanged();
    yield* this.#store.stream(this.path, range, transfer);
    await this.checkUnchanged();
  }

  /** The bytes of a small range. */
  read(range: ByteRange, transfer: Transfer): Promise<Buffer> {
    const end = Math.min(range.end ?? this.size, this.size);
    return buffer(this.stream({ start: range.start, end }, transfer));
  }

  async checkUnchanged(): Promise<void> {
    const now = await this.#store.stat(this.path);
    if (now?.size === this.size && now.version === this.#version) return;
    throw new RefusedError(
      `${this.#store.locate(this.path)} has ${now ? 'changed' : 'been removed'} since the export began. ` +
        'Run the command with --fresh to read the files as they are now.',
    );
  }
}
