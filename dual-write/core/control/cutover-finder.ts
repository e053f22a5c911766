import type { CqlSession } from '../../../connectors/cassandra/cql/cql-session';
import { isMissingTable, isUnauthorized } from '../../../connectors/cassandra/cql/errors';
import { selectFirst } from '../../../connectors/cassandra/cql/select';
import { whereEquals } from '../../../connectors/cassandra/cql/statements';
import { cqlTable, type TableName } from '../../../model/cql/cql-names';
import { sharedTables } from '../../../model/cutover/control-tables';
import { type CutoverRecord, readCutover } from './cutover-record';

/** The cutover that a writer names. Without `table`, it is for whichever table that cutover changes. */
export interface CutoverName {
  readonly keyspace: string;
  readonly name: string;
  readonly table?: string | undefined;
}

/**
 * The cutover that changes the table, whatever its name. `onMismatch` is called if the given name is wrong, and may
 * throw.
 */
export async function findCutover(
  session: CqlSession,
  { keyspace, name, table }: CutoverName,
  onMismatch: (problem: string) => void,
): Promise<CutoverRecord | undefined> {
  const named = await readCutover(session, keyspace, name);
  if (table === undefined || named?.definition.from.table === table) return named;
  if (named)
    onMismatch(
      `The cutover ${name} changes ${cqlTable(named.definition.from)}, not ${table}. Correct \`name\` or \`table\`.`,
    );
  const record = await cutoverOf(session, { keyspace, table });
  if (record && record.definition.name !== name) {
    onMismatch(
      `${cqlTable(record.definition.from)} is changed by the cutover ${record.definition.name}, not ${name}. Correct \`name\`.`,
    );
  }
  return record;
}

/** The cutover whose old table this is, found through the table's lock. */
export async function cutoverOf(session: CqlSession, table: TableName): Promise<CutoverRecord | undefined> {
  const [holder] = await selectFirst(session, {
    table: sharedTables(table.keyspace).locks,
    selectors: ['name'],
    where: whereEquals({ table_name: cqlTable(table) }),
  }).catch((error: unknown) => {
    // Writers of release 0.1.0 did not read the locks, so their role may lack that right.
    if (isMissingTable(error) || isUnauthorized(error)) return [];
    throw error;
  });
  const record = holder ? await readCutover(session, table.keyspace, holder.toString()) : undefined;
  // A cutover locks its new table too.
  return record?.definition.from.table === table.table ? record : undefined;
}
