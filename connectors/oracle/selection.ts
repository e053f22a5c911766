/** The FROM and WHERE of every statement that reads a user's rows. */
import { JobError, RefusedError } from '../../model/errors/errors';
import type { TableSpec } from '../../model/job/job';
import type { Snapshot } from '../source/source';
import { findRelation, type Partition, type Relation } from './catalog';
import type { OracleSession, Statement } from './driver/session';
import { qualifiedName, sqlName } from './sql-names';

/** A table, a view or a query. */
export type FromItem = Relation | { readonly kind: 'query'; readonly sql: string };

export interface Selection {
  readonly fromItem: FromItem;
  readonly partition?: Partition | undefined;
  readonly samplePercent?: number | undefined;
  readonly snapshot?: Snapshot | undefined;
  readonly filter?: string | undefined;
  readonly conditions?: readonly string[] | undefined;
}

export async function fromItemOf(session: OracleSession, { from, query, filter }: TableSpec): Promise<FromItem> {
  if (filter !== undefined) refuseUnenclosed(filter, 'filter');
  if (query === undefined) return findRelation(session, from ?? '');
  const sql = query.replace(/[\s;]+$/, (end) => (end.includes(';') ? '' : end));
  refuseUnenclosed(sql, 'query');
  return { kind: 'query', sql };
}

export function isTable(fromItem: FromItem): fromItem is Relation {
  return fromItem.kind === 'heap' || fromItem.kind === 'index-organized';
}

export function nameOf(fromItem: FromItem): string {
  return fromItem.kind === 'query' ? 'the query' : qualifiedName(fromItem);
}

/** Line breaks around a user's SQL end any trailing `--` comment before our own SQL continues. */
export function select(list: string, selection: Selection): Statement {
  const { fromItem, partition, samplePercent, snapshot, filter, conditions = [] } = selection;
  if (snapshot && !/^\d+$/.test(snapshot.id))
    throw new RefusedError("this export's snapshot is not an Oracle SCN. Run again with --fresh.");
  const where = [...conditions, ...(filter === undefined ? [] : [`(\n${filter}\n)`])];
  const words = [
    `SELECT ${list} FROM`,
    fromItem.kind === 'query' ? `(\n${fromItem.sql}\n)` : qualifiedName(fromItem),
    partition && `${partition.level} (${sqlName(partition.name)})`,
    samplePercent && `SAMPLE BLOCK (${samplePercent.toFixed(6)})`,
    snapshot && `AS OF SCN ${snapshot.id}`,
    't',
    where.length > 0 && `WHERE ${where.join(' AND ')}`,
  ];
  return {
    sql: words.filter(Boolean).join(' '),
    action: `read ${nameOf(fromItem)}`,
    flashback: snapshot !== undefined,
  };
}

export async function countRows(session: OracleSession, selection: Selection): Promise<number> {
  return Number(await session.value(select('COUNT(*)', selection)));
}

const QUOTED_OR_COMMENT =
  /(?<![\w$#])n?q'(?:\[.*?\]|\{.*?\}|\(.*?\)|<.*?>|([^\s[{(<]).*?\1)'|'[^']*'|"[^"]*"|--[^\n]*|\/\*.*?\*\//gis;

/** SQL that closed its parentheses early, as `a) OR (b` does, would escape a chunk's bounds. */
function refuseUnenclosed(sql: string, setting: string): void {
  let depth = 0;
  for (const [mark] of sql.replace(QUOTED_OR_COMMENT, ' ').matchAll(/[();'"]|\/\*/g)) {
    depth = mark === '(' ? depth + 1 : mark === ')' ? depth - 1 : -1;
    if (depth < 0) break;
  }
  if (depth === 0) return;
  throw new JobError(
    `${setting} must be one ${setting === 'query' ? 'SELECT' : 'condition'}, with no semicolon in it and with every parenthesis, quote and comment closed.`,
  );
}
