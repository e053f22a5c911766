import { rm } from 'node:fs/promises';
import { messageOf } from '../../model/errors/errors';
import type { TableLayout } from '../../model/manifest/manifest';
import type { StagedType } from '../../model/manifest/staged-type';
import { quoteName, quoteText } from '../../model/text/names';
import type { DuckDbSession } from '../duckdb/session';

const MINUS_ZERO = 'cassferry found a minus zero';

/**
 * Writes a query of the layout's columns, and returns each file and its row count. With `fileBytes`, `target` is a
 * folder of such files, wide rows make shorter row groups, and the session must have been opened with `anyOrder`.
 * DuckDB's dictionary encoding treats 0 and -0 as one value, so rows that hold a -0 are written without it.
 */
export async function writeParquet(
  session: DuckDbSession,
  { columns }: TableLayout,
  query: string,
  target: string,
  fileBytes?: number,
): Promise<{ readonly file: string; readonly rows: number }[]> {
  const rolling = fileBytes === undefined ? '' : `, FILE_SIZE_BYTES ${fileBytes}, ROW_GROUP_SIZE_BYTES ${fileBytes}`;
  const copy = async (rows: string, options = ''): ReturnType<typeof writeParquet> => {
    const written = await session.rows(`COPY (${rows}) TO ${quoteText(target)}
      (FORMAT parquet, COMPRESSION snappy, ROW_GROUP_SIZE 65536, WRITE_BLOOM_FILTER false, RETURN_STATS${rolling}${options})`);
    return written.map(([file, count]) => ({ file: String(file), rows: Number(count) }));
  };
  const tests = columns.flatMap(({ name, type }) => minusZeroTests(`staged.${quoteName(name)}`, type));
  if (tests.length === 0) return copy(query);
  try {
    return await copy(
      `FROM (${query}) staged WHERE CASE WHEN ${tests.join(' OR ')} THEN error('${MINUS_ZERO}') ELSE true END`,
    );
  } catch (error) {
    if (!messageOf(error).includes(MINUS_ZERO)) throw error;
    await rm(target, { recursive: true, force: true });
    return copy(query, ', DICTIONARY_SIZE_LIMIT 0');
  }
}

/** Conditions of which one is true if the value holds a -0. There are none for a type that has no floats. */
function minusZeroTests(value: string, type: StagedType, depth = 0): string[] {
  const inList = (list: string, of: StagedType): string[] =>
    minusZeroTests(`item${depth}`, of, depth + 1).map(
      (test) => `len(list_filter(${list}, lambda item${depth}: ${test})) > 0`,
    );
  switch (type.kind) {
    case 'float32':
    case 'float64':
      return [`(${value} = 0 AND signbit(${value}))`];
    case 'list':
      return inList(value, type.of);
    case 'map':
      return [...inList(`map_keys(${value})`, type.key), ...inList(`map_values(${value})`, type.value)];
    case 'struct':
      return type.fields.flatMap((field) =>
        minusZeroTests(`struct_extract(${value}, ${quoteText(field.name)})`, field.type, depth),
      );
    default:
      return [];
  }
}
