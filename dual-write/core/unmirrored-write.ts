import { cqlTable, type TableName } from '../../model/cql/cql-names';
import { RefusedError, ValueError } from '../../model/errors/errors';

/** A write reached the old table while the phase changed, and the new table cannot accept it. */
export class UnmirroredWriteError extends Error {
  override readonly name = 'UnmirroredWriteError';
}

/** A refusal promises that no row was changed, which is no longer true once the old table may have the write. */
export function asUnmirrored(error: unknown, { from, to }: Record<'from' | 'to', TableName>): unknown {
  if (!(error instanceof ValueError || error instanceof RefusedError)) return error;
  return new UnmirroredWriteError(
    `The phase changed during this write, so ${cqlTable(from)} may have it, but ${cqlTable(to)} cannot accept it. ` +
      `${error.message} Correct the row and write it again, or delete it.`,
    { cause: error },
  );
}
