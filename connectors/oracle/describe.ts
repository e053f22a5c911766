import type { TableSpec } from '../../model/job/job';
import { layoutOf } from '../source/layout';
import type { SourceTable } from '../source/source';
import { allTablesRow, invisibleColumns, keysOf, sessionContext } from './catalog';
import { columnOf, type OracleColumn, refuseUnsupported } from './column-types';
import type { Metadata, OracleSession } from './driver/session';
import { checkHiddenData } from './hidden-data';
import { type FromItem, fromItemOf, isTable, select } from './selection';
import { splitColumnOf } from './split-column';
import { columnSql } from './sql-names';
import { standbyWarnings } from './standby';
import { unlistedWarnings } from './unlisted-tables';

export interface OracleDetail {
  /** Exports store it under this key. */
  readonly origin: FromItem;
  /** In the order of the layout's columns. */
  readonly columns: readonly OracleColumn[];
  /** The column to use if the table is split by key. */
  readonly splitColumn?: (OracleColumn & { readonly nullable: boolean }) | undefined;
  /** Whether the database's character set is Unicode. */
  readonly isUnicode: boolean;
}

export const NO_ROWS = ['1 = 0'];

const SUBQUERY_WARNING =
  'a subquery in `filter` reads current data and not the snapshot, so its result may differ between chunks; a `query` is read as of the snapshot';

export async function describeTable(session: OracleSession, spec: TableSpec): Promise<SourceTable<OracleDetail>> {
  const fromItem = await fromItemOf(session, spec);
  const metadata = await metadataOf(session, fromItem);
  const columns = metadata.map(columnOf);
  const keys = isTable(fromItem) ? await keysOf(session, fromItem) : undefined;
  const notNull = new Set(metadata.filter(({ nullable }) => nullable === false).map(({ name }) => name));
  // A unique constraint lets any number of rows be null.
  const uniqueKeys = keys?.uniqueKeys.filter((key) => key.every((name) => notNull.has(name))) ?? [];
  const { layout, kept } = layoutOf({ columns, primaryKey: keys?.primaryKey, uniqueKeys }, spec);
  refuseUnsupported(kept);
  if (spec.filter !== undefined) {
    await session.run({
      ...select('1', { fromItem, filter: spec.filter, conditions: NO_ROWS }),
      action: 'apply filter',
      remedy: "Correct it: it is an Oracle condition on the source's columns, with dates written as DATE '2024-03-01'.",
    });
  }
  const splitColumn = splitColumnOf(spec, columns, keys?.primaryKey ?? keys?.unenforced);
  const statistics = isTable(fromItem) && spec.filter === undefined ? await allTablesRow(session, fromItem) : undefined;
  return {
    layout,
    estimatedRows: statistics?.NUM_ROWS ? Number(statistics.NUM_ROWS) : undefined,
    warnings: [
      ...warningsOf(kept, keys?.unenforced),
      ...(await checkHiddenData(
        session,
        spec,
        fromItem,
        kept.map(({ sourceName }) => sourceName),
      )),
      ...(await standbyWarnings(session, spec)),
      ...(spec.read?.snapshot !== false && /\bselect\b/i.test(spec.filter ?? '') ? [SUBQUERY_WARNING] : []),
      ...(spec.firstOf === undefined ? [] : await unlistedWarnings(session, spec.firstOf)),
    ],
    detail: {
      origin: fromItem,
      columns: kept,
      splitColumn: splitColumn && { ...splitColumn, nullable: !keys?.primaryKey?.includes(splitColumn.sourceName) },
      isUnicode: /UTF/.test(await sessionContext(session, 'LANGUAGE')),
    },
  };
}

export async function metadataOf(session: OracleSession, fromItem: FromItem): Promise<Metadata[]> {
  const invisible = isTable(fromItem) ? await invisibleColumns(session, fromItem) : [];
  return session.run({
    ...select(['t.*', ...invisible.map(columnSql)].join(', '), { fromItem, conditions: NO_ROWS }),
    remedy:
      fromItem.kind === 'query' ? 'Correct query: it is one SELECT, with a different name for each column.' : undefined,
  });
}

function warningsOf(columns: readonly OracleColumn[], unenforcedKey: readonly string[] | undefined): string[] {
  const warnings = columns
    .filter(({ sourceType }) => sourceType.endsWith('WITH TIME ZONE'))
    .map(({ sourceName }) => `${sourceName} is converted to UTC, and loses the zone that it was written in`);
  if (unenforcedKey)
    warnings.push(`the primary key (${unenforcedKey.join(', ')}) is disabled or not validated, so it is not relied on`);
  return warnings;
}
