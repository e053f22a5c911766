import { createHash } from 'node:crypto';
import { RefusedError, TransientError } from '../../model/errors/errors';
import { digestOf } from '../../model/job/identity';
import type { Task } from '../../model/task/task';

export interface StoredFile {
  readonly path: string;
  readonly size: number;
  /** Changes when the file does. */
  readonly version: string;
}

/** From `start` up to, and not including, `end`. */
export interface ByteRange {
  readonly start: number;
  readonly end?: number | undefined;
}

/** What a transfer reports to, and is stopped by. */
export type Transfer = Pick<Task, 'signal' | 'advance' | 'waitFor'>;

/** A bucket's prefix or a folder. Paths are relative, use `/`, and are refused if they would lead outside. */
export interface Store {
  /** A path's full address, for messages. */
  locate(path: string): string;
  /** Fails, naming the setting, where the store cannot be reached. It writes nothing. */
  check(): Promise<void>;
  /** Every file under a folder, at any depth, in any order. A folder is empty or ends in a slash. */
  list(folder: string): AsyncIterable<StoredFile>;
  /** The names of the folders directly under one. */
  listFolders(folder: string): Promise<string[]>;
  stat(path: string): Promise<StoredFile | undefined>;
  /** A file's bytes as they arrive. It throws a MissingFileError where there is none, and fails if the bytes stall. */
  stream(path: string, range?: ByteRange, transfer?: Transfer): AsyncIterable<Buffer>;
  write(path: string, bytes: Buffer): Promise<void>;
  /** Writes unless the file exists. Readers never see half a file. */
  create(path: string, bytes: Buffer): Promise<void>;
  upload(path: string, localFile: string, transfer: Transfer): Promise<void>;
  /** Ignores files that do not exist. */
  remove(paths: readonly string[]): Promise<void>;
  close(): void;
}

export async function sha256Of(chunks: AsyncIterable<Buffer>): Promise<string> {
  const hash = createHash('sha256');
  for await (const chunk of chunks) hash.update(chunk);
  return hash.digest('hex');
}

/** How many bytes of a range a file of this size has. */
export function lengthWithin(size: number, { start, end = size }: ByteRange = { start: 0 }): number {
  return Math.max(0, Math.min(end, size) - start);
}

/** Every store calls this at the end of a stream. */
export function checkLength(location: string, received: number, expected: number): void {
  if (received !== expected)
    throw new TransientError(
      `${location} gave ${received} of ${expected} bytes. Check the store and the network connection to it.`,
    );
}

export class MissingFileError extends RefusedError {
  constructor(location: string) {
    super(`${location} does not exist.`);
  }
}

/** Refuses a path that could lead out of its store. */
export function checkedPath(path: string): string {
  const escapes = path.startsWith('/') || path.includes('\0') || path.split(/[/\\]/).includes('..');
  if (escapes)
    throw new RefusedError(
      `The path ${path} leads outside its connection's folder or bucket prefix. Give a relative path, without "..".`,
    );
  return path;
}

/** Any name as one path segment that is safe in S3, in a file system, and in a glob. */
export function pathSegment(name: string): string {
  // Spark and Hadoop skip names that start with an underscore, which leaves those to cassferry's own folders.
  const escaped = name.replace(/^_|[^\w-]/gu, (character) =>
    Buffer.from(character).toString('hex').replace(/../g, '~$&'),
  );
  return escaped.length <= 200 ? escaped : `${escaped.slice(0, 180)}~~${digestOf(name)}`;
}
