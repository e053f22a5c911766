import { isInvalid } from '../../../connectors/cassandra/cql/errors';
import { includesColumn, type Key, NEVER } from '../../../connectors/cassandra/cql/operation';
import { selectFirst } from '../../../connectors/cassandra/cql/select';
import { selectorsOf, whereOf } from '../../../connectors/cassandra/cql/statements';
import { lastExpiry, storedRow, storedSelectors } from '../../../connectors/cassandra/cql/stored-cells';
import { cqlName } from '../../../model/cql/cql-names';
import { isMultiCell } from '../../../model/cql/cql-type';
import { withRole } from '../../../model/cql/table-schema';
import type { MirrorParts } from './strategy';

/** The live cells of a row of the old table, as far as CQL shows them. */
interface OldRow {
  /** Whether it has a cell of a column that the new table has too. */
  readonly hasKeptCell: boolean;
  /** When its last cell expires. Undefined where it has none, and has only a row marker. */
  readonly expires: number | undefined;
}

export async function readOldRow({ session, keys }: MirrorParts, key: Key): Promise<OldRow | undefined> {
  const { from: table, to } = keys.definition;
  const regulars = withRole(table.columns, 'regular');
  const read = async (withTtl: typeof regulars): Promise<OldRow | undefined> => {
    const withoutTtl = regulars.filter((column) => !withTtl.includes(column));
    const selectors = [cqlName(keys.oldKey[0]?.name ?? ''), ...selectorsOf(withoutTtl), ...storedSelectors(withTtl)];
    const [found, ...selected] = await selectFirst(session, { table, selectors, where: whereOf({ key }) });
    if (found === undefined) return undefined;
    const cells = [
      ...withoutTtl.flatMap(({ name }, index) => (selected[index] ? [{ column: name, expires: NEVER }] : [])),
      ...storedRow(withTtl, selected.slice(withoutTtl.length)).cells,
    ];
    return {
      hasKeptCell: cells.some(({ column }) => includesColumn(to.columns, column)),
      expires: lastExpiry(cells.map((cell) => cell.expires)) || undefined,
    };
  };
  // Before Cassandra 5.0 a collection's TTL cannot be read.
  return read(regulars).catch((error: unknown) =>
    isInvalid(error) ? read(regulars.filter(({ type }) => !isMultiCell(type))) : Promise.reject(error),
  );
}
