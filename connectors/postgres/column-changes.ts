/** Without a snapshot no lock is held between chunks, so a column can change its type between two of them. */
import type { TableLayout } from '../../model/manifest/manifest';
import { quoteName } from '../../model/text/names';
import { refuseChangedColumn } from '../source/changed-column';
import { type PostgresDetail, rowsSql } from './detail';
import type { FromClause } from './from-clause';
import type { PostgresSession } from './session';

export async function columnTypes(session: PostgresSession, table: FromClause, layout: TableLayout): Promise<string[]> {
  const { from, alias } = table;
  const names = layout.columns.map(({ sourceName }) => quoteName(sourceName));
  const fields = await session.fields(`SELECT ${names.join(', ')} ${rowsSql({ from, alias })} LIMIT 0`);
  // The length of a text does not decide how it is staged.
  const isText = (oid: number): boolean => [25, 1042, 1043].includes(oid);
  return fields.map(({ dataTypeID, dataTypeModifier }) =>
    isText(dataTypeID) ? 'text' : `${dataTypeID} ${dataTypeModifier}`,
  );
}

export async function refuseChangedColumns(
  session: PostgresSession,
  detail: PostgresDetail,
  layout: TableLayout,
): Promise<void> {
  if (!detail.columnTypes) return;
  const now = await columnTypes(session, detail, layout);
  refuseChangedColumn(layout.columns.find((_, index) => now[index] !== detail.columnTypes?.[index]));
}
