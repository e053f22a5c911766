import { isInvalid, selectorsOf } from '../../../connectors/cassandra/cql/driver-session';
import { type Key, NEVER } from '../../../connectors/cassandra/cql/operation';
import { whereOf } from '../../../connectors/cassandra/cql/statements';
import { lastExpiry, storedRow, storedSelectors } from '../../../connectors/cassandra/cql/stored-cells';
import { cqlName } from '../../../model/cql/cql-names';
import { isMultiCell } from '../../../model/cql/cql-type';
import { withRole } from '../../../model/cql/table-schema';
import type { MirrorParts } from './strategy';

/** What keeps a row of the old table alive, as far as CQL shows it. */
export interface OldRow {
  /** Whether it has a cell of a column that the new table has too. */
  readonly hasKeptCell: boolean;
  /** When its last cell expires. Undefined where it has none, and lives by its row marker. */
  readonly expires: number | undefined;
}

export async function readOldRow({ session, keys }: MirrorParts, key: Key): Promise<OldRow | undefined> {
  const { from: table, to } = keys.definition;
  const regulars = withRole(table.columns, 'regular');
  const read = async (timed: typeof regulars): Promise<OldRow | undefined> => {
    const untimed = regulars.filter((column) => !timed.includes(column));
    const selectors = [cqlName(keys.oldKey[0]?.name ?? ''), ...selectorsOf(untimed), ...storedSelectors(timed)];
    const [found, ...selected] = await session.first({ table, selectors, where: whereOf({ key }) });
    if (found === undefined) return undefined;
    const cells = [
      ...untimed.flatMap(({ name }, index) => (selected[index] ? [{ column: name, expires: NEVER }] : [])),
      ...storedRow(timed, selected.slice(untimed.length)).cells,
    ];
    return {
      hasKeptCell: cells.some(({ column }) => to.columns.some(({ name }) => name === column)),
      expires: lastExpiry(cells.map((cell) => cell.expires)) || undefined,
    };
  };
  // Before Cassandra 5.0 a collection's TTL cannot be read.
  return read(regulars).catch((error: unknown) =>
    isInvalid(error) ? read(regulars.filter(({ type }) => !isMultiCell(type))) : Promise.reject(error),
  );
}
