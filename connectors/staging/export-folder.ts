import { createHash } from 'node:crypto';
import { createReadStream, createWriteStream } from 'node:fs';
import { join, posix } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { mapInParallel } from '../../model/concurrency/parallel';
import { RefusedError, TransientError } from '../../model/errors/errors';
import { type Manifest, parseManifest, type StagedFile, type StagedTable } from '../../model/manifest/manifest';
import type { Task } from '../../model/task/task';
import { suggest } from '../../model/text/names';
import { type ByteRange, MissingFileError, type Store, type StoredFile, sha256Of, type Transfer } from './store';

export const MANIFEST = 'manifest.json';

const CACHED_RECORDS = 16;
const cache = new Map<string, unknown>();

export type JobFolder = Pick<ExportFolder, 'store' | 'jobName'>;

/** One export's folder, `<job>/<export id>/`. Paths are relative to it. See docs/reference/staging.md. */
export class ExportFolder {
  readonly #root: string;

  constructor(
    readonly store: Store,
    readonly jobName: string,
    readonly exportId: string,
  ) {
    this.#root = `${jobName}/${exportId}/`;
  }

  locate(path = ''): string {
    return this.store.locate(this.#root + path);
  }

  async bytes(path: string, range?: ByteRange, transfer?: Transfer): Promise<Buffer> {
    const chunks: Buffer[] = [];
    for await (const chunk of this.store.stream(this.#root + path, range, transfer)) chunks.push(chunk);
    return Buffer.concat(chunks);
  }

  /** A JSON record, if it exists. */
  async read<T>(path: string): Promise<T | undefined> {
    try {
      return JSON.parse((await this.bytes(path)).toString());
    } catch (error) {
      if (error instanceof MissingFileError) return undefined;
      throw error instanceof SyntaxError ? this.#damaged(path, 'is not valid JSON') : error;
    }
  }

  /** A JSON record that must exist. */
  async require<T>(path: string): Promise<T> {
    const record = await this.read<T>(path);
    if (record === undefined) throw this.#damaged(path, 'is missing');
    return record;
  }

  /** Like `require`, for a large record that many tasks need and that never changes. */
  async requireCached<T>(path: string): Promise<T> {
    const key = `${this.locate(path)} ${(await this.store.stat(this.#root + path))?.version}`;
    const record = (cache.get(key) as T | undefined) ?? (await this.require<T>(path));
    cache.delete(key);
    cache.set(key, record);
    for (const oldest of [...cache.keys()].slice(0, -CACHED_RECORDS)) cache.delete(oldest);
    return record;
  }

  /** Every JSON record under a folder. */
  async readAll<T>(folder: string): Promise<T[]> {
    const files = (await this.list(folder)).filter(({ path }) => path.endsWith('.json'));
    return mapInParallel(files, 16, ({ path }) => this.require<T>(path));
  }

  /** Stores a record unless one exists, and returns the stored one. */
  async commit<T>(path: string, record: T): Promise<T> {
    await this.store.create(this.#root + path, Buffer.from(JSON.stringify(record, null, path === MANIFEST ? 2 : 0)));
    const stored = await this.read<T>(path);
    if (stored === undefined) throw new TransientError(`${this.locate(path)} was written and cannot be read back.`);
    return stored;
  }

  /** The stored record, or else the one that `compute` makes. Of attempts that race, all get the same. */
  async once<T>(path: string, compute: () => Promise<T>): Promise<T> {
    return (await this.read<T>(path)) ?? this.commit(path, await compute());
  }

  /** For the few records that change. */
  overwrite<T>(path: string, record: T): Promise<void> {
    return this.write(path, Buffer.from(JSON.stringify(record)));
  }

  write(path: string, bytes: Buffer): Promise<void> {
    return this.store.write(this.#root + path, bytes);
  }

  async exists(path: string): Promise<boolean> {
    return (await this.store.stat(this.#root + path)) !== undefined;
  }

  async list(folder = ''): Promise<StoredFile[]> {
    const files: StoredFile[] = [];
    for await (const file of this.store.list(this.#root + folder))
      files.push({ ...file, path: file.path.slice(this.#root.length) });
    return files.sort((a, b) => (a.path < b.path ? -1 : 1));
  }

  /** The names of the folders directly under one, in order. */
  async folders(folder: string): Promise<string[]> {
    return (await this.store.listFolders(this.#root + folder)).sort();
  }

  /** The numbers that name the folders directly under one, lowest first. */
  async numberedFolders(folder: string): Promise<number[]> {
    const names = (await this.folders(folder)).filter((name) => /^\d+$/.test(name));
    return names.map(Number).sort((a, b) => a - b);
  }

  remove(paths: readonly string[]): Promise<void> {
    return this.store.remove(paths.map((path) => this.#root + path));
  }

  async upload(path: string, localFile: string, rows: number, transfer: Transfer): Promise<StagedFile> {
    const content = createReadStream(localFile, { highWaterMark: 1 << 20 });
    const sha256 = await sha256Of(content);
    await this.store.upload(this.#root + path, localFile, transfer);
    return { path, rows, bytes: content.bytesRead, sha256 };
  }

  /** Copies a file to the task's scratch folder, and checks its hash. */
  async download(file: StagedFile, task: Task): Promise<string> {
    const localFile = join(task.scratch(), `${crypto.randomUUID()}${file.path.endsWith('.csv') ? '.csv' : '.parquet'}`);
    const hash = createHash('sha256');
    const content = this.store.stream(this.#root + posix.normalize(file.path), undefined, task);
    const hashed = async function* (): AsyncIterable<Buffer> {
      for await (const chunk of content) {
        hash.update(chunk);
        yield chunk;
      }
    };
    try {
      await pipeline(hashed(), createWriteStream(localFile));
    } catch (error) {
      throw error instanceof MissingFileError ? this.#damaged(file.path, 'is missing') : error;
    }
    if (hash.digest('hex') !== file.sha256)
      throw this.#damaged(file.path, 'is damaged: its SHA-256 is not the recorded one');
    return localFile;
  }

  /** Refuses files that are absent or of the wrong size, without reading them. */
  async checkPresent(files: readonly StagedFile[]): Promise<void> {
    for (const folder of new Set(files.map(({ path }) => posix.dirname(path)))) {
      const listed = await this.list(folder === '.' ? '' : `${folder}/`);
      const sizes = new Map(listed.map(({ path, size }) => [path, size]));
      const wrong = files.find(({ path, bytes }) => posix.dirname(path) === folder && sizes.get(path) !== bytes);
      if (!wrong) continue;
      const size = sizes.get(wrong.path);
      const problem = size === undefined ? 'is missing' : `is damaged: it has ${size} bytes, not ${wrong.bytes}`;
      throw this.#damaged(wrong.path, problem);
    }
  }

  /** Undefined while the export is unfinished. */
  async manifest(): Promise<Manifest | undefined> {
    const document = await this.read<unknown>(MANIFEST);
    return document === undefined ? undefined : parseManifest(document, this.locate(MANIFEST));
  }

  async table(name: string): Promise<StagedTable> {
    const manifest = await this.manifest();
    if (!manifest) throw this.#damaged(MANIFEST, 'is missing');
    return stagedTableOf(manifest, name);
  }

  #damaged(path: string, problem: string): RefusedError {
    return new RefusedError(
      `${this.locate(path)} ${problem}. Copy the export again, or make a new one with \`cassferry run --fresh\`.`,
    );
  }
}

export function stagedTableOf({ tables, exportId }: Manifest, name: string): StagedTable {
  const table = tables.find((candidate) => candidate.name === name);
  if (table) return table;
  const names = tables.map((candidate) => candidate.name);
  throw new RefusedError(
    `Export ${exportId} has no table ${name}. ${suggest(name, names)} Correct its name in the job, or export again.`,
  );
}
