import type { TableName } from '../../../model/cql/cql-names';
import type { CqlColumn } from '../../../model/cql/table-schema';
import type { Cell } from '../../../model/values/elements';
import type { CqlSession } from './cql-session';
import { type Cells, cellsOf, type Slice } from './operation';
import { type Query, type Statement, select, selectorsOf, whereOf } from './statements';

const PAGE_ROWS = 1000;

export async function* pagesOf(
  session: Pick<CqlSession, 'execute'>,
  statement: Statement,
  pageRows = PAGE_ROWS,
): AsyncGenerator<Cell[][]> {
  let pagingState: Buffer | undefined;
  do {
    const page = await session.execute(statement, { pageRows, pagingState });
    yield page.rows;
    pagingState = page.pagingState;
  } while (pagingState);
}

export function selectPages(session: CqlSession, query: Query): AsyncGenerator<Cell[][]> {
  // The cast makes the server label each value a blob, which the driver returns undecoded.
  const selectors = query.selectors.map((selector, index) => `(blob) ${selector} AS c${index}`);
  return pagesOf(session, select({ ...query, selectors }), query.pageRows);
}

export async function selectAll(session: CqlSession, query: Query): Promise<Cell[][]> {
  const rows: Cell[][] = [];
  for await (const page of selectPages(session, query)) rows.push(...page);
  return rows;
}

/** The first row, or no cells where there is none. */
export async function selectFirst(session: CqlSession, query: Query): Promise<Cell[]> {
  return (await selectAll(session, query))[0] ?? [];
}

export async function selectRows(
  session: CqlSession,
  table: TableName,
  columns: readonly CqlColumn[],
  slice: Slice,
  limit?: number,
): Promise<Cells[]> {
  const rows = await selectAll(session, { table, selectors: selectorsOf(columns), where: whereOf(slice), limit });
  return rows.map((row) => cellsOf(columns, row));
}
