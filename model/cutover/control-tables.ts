/** The control tables, which live in the old table's keyspace. See docs/internals/cutover-protocol.md. */
import type { CqlScalar } from '../cql/cql-type';
import {
  type ColumnRole,
  type CqlColumn,
  type CqlOptions,
  isKeyColumn,
  type TableSchema,
  withRole,
} from '../cql/table-schema';
import type { CutoverDefinition } from './definition';

export const CONTROL_PREFIX = 'cassferry_';

/** The columns that are added to the application's own in the partition map and the row index. */
export const NEW_PARTITION = 'cassferry_partition';
export const REVISION = 'cassferry_revision';
export const NEW_PRIMARY_KEY = 'cassferry_place';
export const EXPIRES = 'cassferry_expires';

/** How long a writer that finds no cutover may assume that there is none. It holds no lease during this time. */
export const NO_CUTOVER_CACHE_MS = 3000;

function columns(role: ColumnRole, types: Readonly<Record<string, CqlScalar>>): CqlColumn[] {
  return Object.entries(types).map(([name, kind]) => ({ name, type: { kind }, role, descending: false }));
}

function table(keyspace: string, name: string, parts: CqlColumn[][], options: CqlOptions = {}): TableSchema {
  return { keyspace, table: CONTROL_PREFIX + name, columns: parts.flat(), options };
}

/** An entry that reappears after its tombstone is purged does no harm in these tables, and tombstones slow them. */
const SHORT_GRACE = { gc_grace_seconds: 3 * 3600 };

/** The tables that all cutovers of a keyspace share. */
export function sharedTables(keyspace: string): Record<'cutovers' | 'locks' | 'leases' | 'writers', TableSchema> {
  return {
    cutovers: table(keyspace, 'cutovers', [
      columns('partition', { name: 'text' }),
      columns('regular', { format: 'int', definition: 'text', writers: 'text', lease_ms: 'int', generation: 'text' }),
      columns('regular', { phase: 'text', step: 'text', previous_phase: 'text', previous_step: 'text' }),
      columns('regular', { confirmed_step: 'text', emptied: 'text' }),
    ]),
    locks: table(keyspace, 'locks', [
      columns('partition', { table_name: 'text' }),
      columns('regular', { name: 'text' }),
    ]),
    leases: table(
      keyspace,
      'leases',
      [
        columns('partition', { name: 'text' }),
        columns('clustering', { writer: 'text' }),
        columns('regular', { label: 'text', phase: 'text', step: 'text' }),
      ],
      SHORT_GRACE,
    ),
    writers: table(
      keyspace,
      'writers',
      [
        columns('partition', { name: 'text' }),
        columns('clustering', { writer: 'text' }),
        columns('regular', { label: 'text', phase: 'text', datacenter: 'text', consistency: 'text' }),
        columns('regular', { last_seen: 'timestamp' }),
      ],
      SHORT_GRACE,
    ),
  };
}

/** `erasures` is the tombstone log, `partitions` the partition map, `rows` the row index and `turns` the row locks. */
export type OwnTables = Record<'journal' | 'erasures' | 'partitions' | 'owners' | 'rows' | 'turns', TableSchema>;

/** The tables of one cutover. `neededTables` says which of them exist. */
export function ownTables({ id, from, to }: CutoverDefinition): OwnTables {
  const own = (name: string, parts: CqlColumn[][], options?: CqlOptions): TableSchema =>
    table(from.keyspace, `${name}_${id}`, parts, options);
  return {
    journal: own(
      'journal',
      [columns('partition', { id: 'text' }), columns('regular', { writer: 'text', created: 'bigint', entry: 'text' })],
      SHORT_GRACE,
    ),
    erasures: own('erasures', [
      columns('partition', { old_partition: 'blob' }),
      columns('clustering', { written: 'bigint', id: 'text' }),
      columns('regular', { operation: 'text' }),
    ]),
    partitions: own(
      'partitions',
      [
        withRole(from.columns, 'partition'),
        columns('clustering', { [NEW_PARTITION]: 'blob' }),
        columns('static', { [REVISION]: 'text' }),
        withRole(to.columns, 'static'),
      ],
      { default_time_to_live: to.options.default_time_to_live ?? 0 },
    ),
    owners: own('owners', [
      columns('partition', { new_partition: 'blob' }),
      columns('regular', { old_partition: 'blob' }),
    ]),
    rows: own('rows', [
      from.columns.filter(isKeyColumn),
      columns('regular', { [NEW_PRIMARY_KEY]: 'blob', [EXPIRES]: 'bigint' }),
    ]),
    turns: own('turns', [
      columns('partition', { old_key: 'blob' }),
      columns('regular', { entry: 'text', stamp: 'bigint', old_is_current: 'boolean' }),
    ]),
  };
}

export function neededTables(definition: CutoverDefinition): TableSchema[] {
  const { journal, erasures, partitions, owners, rows, turns } = ownTables(definition);
  return [
    ...[journal, erasures, partitions],
    ...(definition.exclusive ? [owners] : []),
    ...(definition.strategy === 'rows' ? [rows, turns] : []),
  ];
}
