import { randomUUID } from 'node:crypto';
import { changeSchema } from '../../../connectors/cassandra/cluster/change-schema';
import type { Cluster } from '../../../connectors/cassandra/cluster/cluster';
import type { CasResult, CqlSession } from '../../../connectors/cassandra/cql/cql-session';
import { isInvalid } from '../../../connectors/cassandra/cql/errors';
import { describeColumns, readTableSchema } from '../../../connectors/cassandra/cql/schema';
import { selectFirst } from '../../../connectors/cassandra/cql/select';
import { deleteFrom, insert, selectorsOf, update } from '../../../connectors/cassandra/cql/statements';
import { storedSelectors } from '../../../connectors/cassandra/cql/stored-cells';
import { type CutoverRecord, readCutover } from '../../../dual-write/core/control/cutover-record';
import { cqlTable, type TableName } from '../../../model/cql/cql-names';
import { formatCqlType, isMultiCell } from '../../../model/cql/cql-type';
import { createTableCql, type TableSchema, withRole } from '../../../model/cql/table-schema';
import { neededTables, sharedTables } from '../../../model/cutover/control-tables';
import { cutoverIdentity, defineCutover } from '../../../model/cutover/define';
import { CONTROL_FORMAT, type CutoverDefinition, MINOR_FORMAT } from '../../../model/cutover/definition';
import type { CutoverJob } from '../../../model/cutover/job';
import { RefusedError } from '../../../model/errors/errors';

/** Starts the job's cutover in `old-only`, or attaches to it. The record is written last, once all else exists. */
export async function setUp(cluster: Cluster, session: CqlSession, job: CutoverJob): Promise<void> {
  const read = (): Promise<CutoverRecord | undefined> => readCutover(session, job.from.keyspace, job.name);
  if (!(await read())) {
    await create(cluster, session, job).catch(async (error: unknown) => {
      // Another attempt may have finished first, and its writers may have begun to write to the new table.
      if (!(await read())) throw error;
    });
  }
  const record = await read();
  if (record?.definition.id !== cutoverIdentity(job)) {
    throw new RefusedError(
      `A cutover named ${job.name} exists in ${job.from.keyspace}, with other tables or another key. Start it with ` +
        'its own job, or roll it back to old-only and cancel it.',
    );
  }
  await upgrade(cluster, session, record);
  if (record.writers === job.writers && record.leaseMs === job.leaseMs) return;
  const set = { writers: String(job.writers), lease_ms: job.leaseMs };
  const { cutovers } = sharedTables(job.from.keyspace);
  await session.compareAndSet(update(cutovers, { set, where: { name: job.name }, if: 'EXISTS' }));
}

/** Refuses an old table that does not exist, or whose writes cannot be mirrored. */
export async function definitionOf(cluster: Cluster, job: CutoverJob): Promise<CutoverDefinition> {
  const old = await readTableSchema(cluster, job.from);
  if (!old) throw new RefusedError(`cutover.from: the table ${cqlTable(job.from)} does not exist. Check its name.`);
  return defineCutover(job, old);
}

/** Upgrades the control tables of release 0.1.0 for newer writers. Writers of 0.1.0 are not affected. */
export async function upgrade(cluster: Cluster, session: CqlSession, record: CutoverRecord): Promise<void> {
  const { definition, step } = record;
  if ((definition.minorFormat ?? 0) >= MINOR_FORMAT) return;
  const { writers, cutovers } = sharedTables(definition.from.keyspace);
  await changeSchema(cluster, createTableCql(writers));
  const set = { definition: JSON.stringify({ ...definition, minorFormat: MINOR_FORMAT }) };
  await session.compareAndSet(update(cutovers, { set, where: { name: definition.name }, if: { step } }));
}

async function create(cluster: Cluster, session: CqlSession, job: CutoverJob): Promise<void> {
  const definition = await definitionOf(cluster, job);
  const { from, to } = definition;
  const shared = sharedTables(from.keyspace);
  await checkServer(session, definition);
  await changeSchema(cluster, Object.values(shared).flatMap(createTableCql));
  const unlockIfRefused = async (error: unknown): Promise<never> => {
    if (error instanceof RefusedError && !(await readCutover(session, from.keyspace, job.name)))
      await unlock(session, job.name, job);
    throw error;
  };
  for (const table of [from, to]) await lock(session, job, table).catch(unlockIfRefused);
  await changeSchema(cluster, createTableCql(to), { isFromJob: true });
  await checkNewTable(session, to).catch(unlockIfRefused);
  await changeSchema(cluster, neededTables(definition).flatMap(createTableCql));
  const generation = randomUUID();
  const values = {
    name: job.name,
    format: CONTROL_FORMAT,
    definition: JSON.stringify({ ...definition, minorFormat: MINOR_FORMAT }),
    writers: String(job.writers),
    lease_ms: job.leaseMs,
    phase: 'old-only',
    step: randomUUID(),
    generation,
    emptied: generation,
  };
  await session.compareAndSet(insert(shared.cutovers, { values, ifNotExists: true }));
}

async function lock(session: CqlSession, { name, from: { keyspace } }: CutoverJob, table: TableName): Promise<void> {
  const where = { table_name: cqlTable(table) };
  const take = (holder: string | null): Promise<CasResult> =>
    session.compareAndSet(update(sharedTables(keyspace).locks, { set: { name }, where, if: { name: holder } }));
  const { applied, found } = await take(null);
  if (applied || String(found.get('name')) === name) return;
  const holder = String(found.get('name'));
  if ((await readCutover(session, keyspace, holder))?.phase === 'retired') {
    const takeover = await take(holder);
    if (takeover.applied || String(takeover.found.get('name')) === name) return;
  }
  throw new RefusedError(
    `${cqlTable(table)} is locked by the cutover ${holder}. Finish that one, or roll it back to old-only and cancel it.`,
  );
}

export async function unlock(
  session: CqlSession,
  name: string,
  { from, to }: Record<'from' | 'to', TableName>,
): Promise<void> {
  const { locks } = sharedTables(from.keyspace);
  for (const table of [from, to])
    await session.compareAndSet(deleteFrom(locks, { where: { table_name: cqlTable(table) }, if: { name } }));
}

/** A rollback truncates the new table, so it must be empty at the start. */
async function checkNewTable(session: CqlSession, wanted: TableSchema): Promise<void> {
  const shape = ({ columns }: TableSchema): string =>
    [
      ...withRole(columns, 'partition', 'clustering'),
      ...withRole(columns, 'regular', 'static').sort((a, b) => (a.name < b.name ? -1 : 1)),
    ]
      .map(({ name, type, role, descending }) => `${name} ${formatCqlType(type)} ${role} ${descending}`)
      .join();
  const remedy = 'Drop it, or give cutover.to another name.';
  if (shape(await describeColumns(session, wanted)) !== shape(wanted))
    throw new RefusedError(`${cqlTable(wanted)} already exists, with other columns or another key. ${remedy}`);
  const selectors = selectorsOf(wanted.columns.slice(0, 1));
  const row = await selectFirst(session, { table: wanted, selectors, limit: 1 });
  if (row.length > 0) throw new RefusedError(`${cqlTable(wanted)} already holds rows. ${remedy}`);
}

/** Statics are copied, and rows are moved, with their TTLs. Before 5.0 those of a collection cannot be read. */
async function checkServer(session: CqlSession, { from, to, strategy }: CutoverDefinition): Promise<void> {
  const copied = [...withRole(to.columns, 'static'), ...(strategy === 'rows' ? withRole(from.columns, 'regular') : [])];
  const [column] = copied.filter(({ type }) => isMultiCell(type));
  if (column && !(await readsElementTimes(session, from))) {
    throw new RefusedError(
      `This cutover must copy ${column.name} with the write time of each element, which Cassandra returns only from ` +
        'version 5.0. Upgrade the cluster first.',
    );
  }
}

export async function readsElementTimes(session: CqlSession, table: TableSchema): Promise<boolean> {
  const selectors = storedSelectors(table.columns.filter(({ type }) => isMultiCell(type)));
  try {
    if (selectors.length > 0) await selectFirst(session, { table, selectors, limit: 1 });
    return true;
  } catch (error) {
    if (isInvalid(error)) return false;
    throw error;
  }
}
