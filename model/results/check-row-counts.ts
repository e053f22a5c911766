import type { RowCounts } from './results';

/** Each term is counted separately, so a wrong sum means that a row was lost or counted twice. */
export function checkRowCounts(subject: string, read: number, counts: Partial<RowCounts>): void {
  const { written = 0, rejected = 0, expired = 0, duplicates = 0 } = counts;
  if (written + rejected + expired + duplicates === read) return;
  throw new Error(
    `${subject} has ${read} rows, but ${written} were written, ${rejected} rejected, ${expired} expired and ${duplicates} ` +
      'left out as duplicates. Run the job again. If it fails the same way, this is a bug in cassferry.',
  );
}
