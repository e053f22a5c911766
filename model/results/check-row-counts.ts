import type { RowCounts } from './results';

/** Each term is counted on its own, so a sum that does not close means that a row was lost or counted twice. */
export function checkRowCounts(subject: string, read: number, counts: Partial<RowCounts>): void {
  const { written = 0, rejected = 0, expired = 0, duplicates = 0 } = counts;
  if (written + rejected + expired + duplicates === read) return;
  throw new Error(
    `${subject} has ${read} rows, but ${written} were written, ${rejected} rejected, ${expired} expired and ${duplicates} ` +
      'left out as duplicates. Run the job again. If that ends the same way, it is a fault of cassferry.',
  );
}
