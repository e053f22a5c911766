/**
 * The error types that every side shares. Retries, exit codes and Temporal failure types follow from them.
 * A message says what failed, where, and what to do next, and holds no password and no row.
 */

/** The job file or the command line is wrong. Exit code 2. */
export class JobError extends Error {
  override readonly name = 'JobError';
}

/** Trying again cannot help: a wrong password, a missing table, too many rejects, an unmet gate. Exit code 1. */
export class RefusedError extends Error {
  override readonly name = 'RefusedError';
}

/** A timeout, an overload or a lost connection: worth another attempt. */
export class TransientError extends Error {
  override readonly name = 'TransientError';
}

/** The source's snapshot is gone and a new one can be taken. */
export class SnapshotLostError extends Error {
  override readonly name = 'SnapshotLostError';
}

/** One value cannot become its column's type, so its row is rejected. The message never repeats the value. */
export class ValueError extends Error {
  override readonly name = 'ValueError';
}

export function messageOf(error: unknown): string {
  // Node reports a refused connection to a host with several addresses as an AggregateError with no message.
  if (isObject(error) && Array.isArray(error.errors) && !error.message) return messageOf(error.errors[0]);
  return isObject(error) && typeof error.message === 'string' ? error.message : String(error);
}

/** The `code` that Node and the drivers put on their errors. */
export function codeOf(error: unknown): string | undefined {
  return isObject(error) && error.code !== undefined ? String(error.code) : undefined;
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null;
}

/** Whether the error is one of the above, and so already worded for people. */
export function isOwnError(error: unknown): error is Error {
  return [JobError, RefusedError, TransientError, SnapshotLostError, ValueError].some((type) => error instanceof type);
}

/** The result of `compute`, or undefined if it throws this type of error. */
export function ignoring<T>(type: new () => Error, compute: () => T): T | undefined {
  try {
    return compute();
  } catch (error) {
    if (error instanceof type) return undefined;
    throw error;
  }
}
