import {
  type Cells,
  type Change,
  changesTo,
  type Key,
  keyId,
  NEVER,
  type Operation,
  pick,
  type Slice,
} from '../../../connectors/cassandra/cql/operation';
import { selectRows } from '../../../connectors/cassandra/cql/select';
import { isMultiCell } from '../../../model/cql/cql-type';
import { withRole } from '../../../model/cql/table-schema';
import { type Phase, readsNew, writesOld } from '../../../model/cutover/phases';
import { RefusedError } from '../../../model/errors/errors';
import { splitElements } from '../../../model/values/elements';
import { rereadCutover, writesBoth } from '../control/cutover-record';
import { mapBounded } from './concurrency';
import { readOldRow } from './old-row';
import type { MirrorParts, Strategy } from './strategy';

interface SyncResult {
  /** Whether the new table was changed. */
  readonly changed: boolean;
  /** When the row's last cell expires. Undefined where it has none. */
  readonly expires: number | undefined;
}

/**
 * A row that loses its last cell stays as a key-only row if INSERT made it, and is gone if UPDATE did. CQL does not
 * show which, so a copied row is always inserted. While both tables are written, the new one is corrected from the old.
 */
export class KeyOnlyRows {
  constructor(
    private readonly parts: MirrorParts,
    private readonly strategy: Strategy,
  ) {}

  /** Syncs a row whose last cell the write may have cleared. Returns the time at which that cell may expire. */
  async afterWrite(operation: Operation, phase: Phase): Promise<number> {
    const { keys } = this.parts;
    const changes = changesTo(withRole(keys.definition.from.columns, 'regular'), operation.changes);
    if (!writesOld(phase) || operation.kind === 'delete' || !keys.namesOneRow(operation)) return NEVER;
    const leavesCell = changes.some((change) => this.#leavesCell(change));
    // An insert gives both tables the same marker, but the backfill cannot read when a key-only row expires.
    if (operation.kind === 'insert') return leavesCell ? NEVER : keys.expiryOf(operation);
    if (leavesCell) return keys.expiryOf(operation);
    return (await this.sync(operation.key, !readsNew(phase))).expires ?? NEVER;
  }

  /** Makes the new table have the row only if the old one has it. While `isBackfilling`, it may still be copied. */
  async sync(oldKey: Key, isBackfilling: boolean): Promise<SyncResult> {
    const old = await readOldRow(this.parts, oldKey);
    if (old?.hasKeptCell) return { changed: false, expires: old.expires };
    const changed = await this.strategy
      .syncKeyOnlyRow(oldKey, { isBackfilling, confirmPhase: () => this.#confirmPhase() })
      // The old table is out of use, or the row collides with another, which is for the verification to report.
      .catch((error: unknown) => (error instanceof RefusedError ? false : Promise.reject(error)));
    return { changed, expires: old?.expires };
  }

  /** The key-only rows from a read of the new table that the same read of the old table does not return. */
  async missingInOld(rows: readonly Cells[], slice: Slice, limit: number | undefined): Promise<Key[]> {
    const { session, keys } = this.parts;
    const keyOnly = rows.filter((row) => keys.isKeyOnly(row)).map((row) => pick(row, keys.oldKey));
    if (!keyOnly.some((key) => keys.namesOneRow({ key }))) return [];
    const idOf = (row: Cells): string => keyId(row, keys.oldKey);
    const inOld = new Set((await selectRows(session, keys.definition.from, keys.oldKey, slice, limit)).map(idOf));
    return keyOnly.filter((key) => !inOld.has(idOf(key)));
  }

  /** True if any of these rows was changed. */
  async syncAll(oldKeys: readonly Key[]): Promise<boolean> {
    return (await mapBounded(oldKeys, (key) => this.sync(key, false))).some(({ changed }) => changed);
  }

  #leavesCell({ column, action, value }: Change): boolean {
    const type = this.parts.keys.definition.to.columns.find(({ name }) => name === column)?.type;
    if (!type || !value || action === 'remove') return false;
    return !isMultiCell(type) || splitElements(type, value).some(Boolean);
  }

  /** A lease is not enough: another writer may be a phase ahead, and no longer write the old table. */
  async #confirmPhase(): Promise<number> {
    const { name, from } = this.parts.keys.definition;
    const record = await rereadCutover(this.parts.session, from.keyspace, name);
    if (writesBoth(record)) return record.readAt;
    throw new RefusedError(`The cutover ${name} no longer writes both tables.`);
  }
}
