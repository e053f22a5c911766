import { copyFile, link, mkdir, open, readdir, realpath, rename, rm, rmdir, stat, writeFile } from 'node:fs/promises';
import { dirname, join, sep } from 'node:path';
import type { FolderConfig } from '../../model/connections/config';
import { codeOf, messageOf, RefusedError, TransientError } from '../../model/errors/errors';
import {
  type ByteRange,
  checkedPath,
  checkLength,
  lengthWithin,
  MissingFileError,
  type Store,
  type StoredFile,
  type Transfer,
} from './store';

const isAbsent = (error: unknown): boolean => ['ENOENT', 'ENOTDIR', 'ENAMETOOLONG'].includes(codeOf(error) ?? '');

export class FolderStore implements Store {
  constructor(private readonly config: FolderConfig) {}

  locate(path: string): string {
    return join(this.config.folder, checkedPath(path));
  }

  /** A folder that is not there yet is made by the first write. */
  async check(): Promise<void> {
    await readdir(this.config.folder).catch((error: unknown) => {
      if (codeOf(error) !== 'ENOENT') throw this.#failure(error);
    });
  }

  async *list(folder: string): AsyncIterable<StoredFile> {
    for (const entry of (await this.#unlessAbsent(readdir(this.locate(folder), { withFileTypes: true }))) ?? []) {
      if (entry.isDirectory()) yield* this.list(`${folder}${entry.name}/`);
      else {
        const file = await this.stat(folder + entry.name);
        if (file) yield file;
      }
    }
  }

  async listFolders(folder: string): Promise<string[]> {
    const entries = await this.#unlessAbsent(readdir(this.locate(folder), { withFileTypes: true }));
    return entries?.filter((entry) => entry.isDirectory()).map((entry) => entry.name) ?? [];
  }

  async stat(path: string): Promise<StoredFile | undefined> {
    const found = await this.#unlessAbsent(stat(this.locate(path)));
    return found?.isFile() ? { path, size: found.size, version: `${found.size}-${found.mtimeMs}` } : undefined;
  }

  async *stream(path: string, range?: ByteRange, transfer?: Transfer): AsyncIterable<Buffer> {
    const file = await this.#unlessAbsent(realpath(this.locate(path)));
    if (file === undefined) throw new MissingFileError(this.locate(path));
    if (!file.startsWith(join(await realpath(this.config.folder), sep))) {
      throw new RefusedError(
        `${this.locate(path)} is a link that leads outside connections.${this.config.name}. Put the file itself there.`,
      );
    }
    if (range?.end !== undefined && range.end <= range.start) return;
    const end = range?.end === undefined ? undefined : range.end - 1;
    // The size is that of the open file, since a record may be replaced while it is read.
    const handle = await this.#unlessAbsent(open(file));
    if (!handle) throw new MissingFileError(this.locate(path));
    let [received, size] = [0, 0];
    try {
      ({ size } = await handle.stat());
      for await (const bytes of handle.createReadStream({ start: range?.start, end, highWaterMark: 1 << 20 })) {
        transfer?.signal.throwIfAborted();
        transfer?.advance({ bytes: bytes.length });
        received += bytes.length;
        yield bytes;
      }
    } catch (error) {
      throw transfer?.signal.aborted ? error : this.#failure(error);
    } finally {
      await handle.close();
    }
    checkLength(this.locate(path), received, lengthWithin(size, range));
  }

  write(path: string, bytes: Buffer): Promise<void> {
    return this.#writeAtomically(path, (draft) => writeFile(draft, bytes), rename);
  }

  create(path: string, bytes: Buffer): Promise<void> {
    const linkIfAbsent = (draft: string, file: string): Promise<void> =>
      link(draft, file).catch(async (error: unknown) => {
        // Some mounts have no hard links.
        if (codeOf(error) !== 'EEXIST' && !(await this.stat(path))) await rename(draft, file);
      });
    return this.#writeAtomically(path, (draft) => writeFile(draft, bytes), linkIfAbsent);
  }

  upload(path: string, localFile: string, transfer: Transfer): Promise<void> {
    return transfer.waitFor(this.#writeAtomically(path, (draft) => copyFile(localFile, draft), rename));
  }

  async remove(paths: readonly string[]): Promise<void> {
    for (const path of paths) await this.#unlessAbsent(rm(this.locate(path)));
    const isRemoved = async (folder: string): Promise<boolean> =>
      (await rmdir(this.locate(folder)).catch(() => false)) !== false;
    for (let folder of new Set(paths.map((path) => dirname(path)))) {
      while (folder !== '.' && (await isRemoved(folder))) folder = dirname(folder);
    }
  }

  close(): void {}

  /** Writes under a hidden name first, so that the file appears whole or not at all, even after a power cut. */
  async #writeAtomically(
    path: string,
    fill: (draft: string) => Promise<void>,
    publish: (draft: string, file: string) => Promise<void>,
  ): Promise<void> {
    const file = this.locate(path);
    const draft = join(dirname(file), `.${crypto.randomUUID()}.draft`);
    try {
      await mkdir(dirname(file), { recursive: true });
      await fill(draft);
      const handle = await open(draft, 'r+');
      await handle.datasync().finally(() => handle.close());
      await publish(draft, file);
    } catch (error) {
      throw this.#failure(error);
    } finally {
      await rm(draft, { force: true }).catch(() => {});
    }
  }

  async #unlessAbsent<T>(work: Promise<T>): Promise<T | undefined> {
    try {
      return await work;
    } catch (error) {
      if (isAbsent(error)) return undefined;
      throw this.#failure(error);
    }
  }

  #failure(error: unknown): Error {
    const problem = `The folder of connections.${this.config.name} cannot be used: ${messageOf(error)}.`;
    if (['ENOSPC', 'EDQUOT'].includes(codeOf(error) ?? ''))
      return new RefusedError(`${problem} Free some space and run the command again.`);
    const isPermanent = ['EACCES', 'EPERM', 'EROFS', 'ENOTDIR', 'EISDIR', 'EEXIST', 'ELOOP'].includes(
      codeOf(error) ?? '',
    );
    return new (isPermanent ? RefusedError : TransientError)(`${problem} Check its path and permissions.`);
  }
}
