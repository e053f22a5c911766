import { RefusedError } from '../../model/errors/errors';
import { digestOf } from '../../model/job/identity';

export class MissingFileError extends RefusedError {
  constructor(location: string) {
    super(`${location} does not exist.`);
  }
}

/** Refuses a path that could lead out of its store. */
export function checkedPath(path: string): string {
  const escapes = path.startsWith('/') || path.includes('\0') || path.split(/[/\\]/).includes('..');
  if (escapes)
    throw new RefusedError(`The path ${path} leads outside its connection. Write it relative to it, without "..".`);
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
