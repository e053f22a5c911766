import { RefusedError } from '../../model/errors/errors';

/** A column whose precision has grown since planning would be rounded to its planned type, so a change stops the export. */
export function refuseChangedColumn(column: { readonly sourceName: string } | undefined): void {
  if (!column) return;
  throw new RefusedError(`the column ${column.sourceName} has changed since the export began. Run again with --fresh.`);
}
