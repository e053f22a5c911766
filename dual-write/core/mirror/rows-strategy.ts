import { setTimeout as sleep } from 'node:timers/promises';
import { rewriteMutations } from '../../../connectors/cassandra/cql/mutations';
import {
  assign,
  type Cells,
  type Change,
  changesTo,
  includesColumn,
  type Key,
  keyFrom,
  type Operation,
  packKey,
  type Slice,
} from '../../../connectors/cassandra/cql/operation';
import { selectPages, selectRows } from '../../../connectors/cassandra/cql/select';
import { selectorsOf, whereOf } from '../../../connectors/cassandra/cql/statements';
import { latest, nextTimestamp } from '../../../connectors/cassandra/cql/timestamps';
import { cqlTable } from '../../../model/cql/cql-names';
import { type ColumnRole, withRole } from '../../../model/cql/table-schema';
import { readsNew, writesOld } from '../../../model/cutover/phases';
import { RefusedError, TransientError } from '../../../model/errors/errors';
import { sameCell } from '../../../model/values/elements';
import { KeyedQueue, mapBounded } from './concurrency';
import { keyExpiresFirst, newKeyAfter, newTableBatches, type RowState, sameNewKey, writeTimeOf } from './row-change';
import { type IndexEntry, RowIndex } from './row-index';
import { type LastChange, type RowChange, RowLocks } from './row-locks';
import {
  type KeyOnlyCheck,
  LeaseExpired,
  type MirrorParts,
  needsOldWrite,
  type Strategy,
  type WriteContext,
} from './strategy';

const LOCK_ATTEMPTS = 40;

/** `outdated` if another writer changed the row first, and the change must be planned again. */
type Planned = RowChange | 'outdated';

/** The `rows` strategy: each change to a row reads the row, and is written under the row's lock. */
export class RowsStrategy implements Strategy {
  readonly index: RowIndex;
  readonly #locks: RowLocks;
  readonly #queue = new KeyedQueue();

  constructor(private readonly parts: MirrorParts) {
    this.index = new RowIndex(parts);
    this.#locks = new RowLocks(parts);
  }

  async apply(operation: Operation, context: WriteContext): Promise<void> {
    const { keys, journal } = this.parts;
    const { from } = keys.definition;
    if (!keys.namesOneRow(operation)) return journal.withEntry(operation, () => this.finish(operation, context));
    const changesOf = (role: ColumnRole): Change[] => changesTo(withRole(from.columns, role), operation.changes);
    await this.#change({ ...operation, changes: changesOf('regular') }, context);
    const key = keys.oldPartitionOf(operation.key);
    const statics: Operation = { ...operation, kind: 'update', key, changes: changesOf('static') };
    if (statics.changes.length > 0) await journal.withEntry(statics, () => this.finish(statics, context));
  }

  /** A range is deleted row by row in the old table too: its tombstone could hide a row that the new table keeps. */
  async finish(operation: Operation, context: WriteContext): Promise<void> {
    const { session, keys, map } = this.parts;
    const { from } = keys.definition;
    let statics = operation.changes;
    if (operation.kind === 'delete') {
      for await (const oldKeys of this.#keysIn(operation, context))
        await mapBounded(oldKeys, (key) =>
          this.#change({ ...operation, key, bounds: [] }, context, context.alreadyWritten !== 'none'),
        );
      const cleared = keys.namesPartition(operation) ? withRole(from.columns, 'static') : [];
      statics = cleared.map(({ name }) => assign(name, null));
    }
    if (statics.length === 0) return;
    const update: Operation = { ...operation, kind: 'update', changes: statics };
    if (needsOldWrite(context)) await rewriteMutations(session, [{ ...update, table: from }]);
    if (keys.staticPart(update)) await map.fanOut(update);
  }

  async select(slice: Slice, limit = Number.POSITIVE_INFINITY): Promise<Cells[]> {
    const rows: Cells[] = [];
    for await (const entries of this.index.entries(slice, Math.min(limit, 1000))) {
      rows.push(...(await mapBounded(entries, (entry) => this.#follow(entry))).flat());
      if (rows.length >= limit) break;
    }
    return rows.slice(0, limit);
  }

  /**
   * Makes a row of the new table equal to the old table's, where they differ. True if they did.
   * `checkPhase` must throw if the old table has gone out of use, as it may have while it was being read.
   */
  async resync(oldKey: Key, checkPhase: () => Promise<unknown>): Promise<boolean> {
    const { keys } = this.parts;
    const context: WriteContext = { phase: 'dual-write', alreadyWritten: 'in-old', isValid: () => true };
    return this.#underLock(oldKey, context, async (last) => {
      if (!last.oldIsCurrent) return undefined;
      const state = await this.#stateOf(oldKey, last, true);
      const copy = state.entry && (await this.index.rowAt(keys.definition.to, state.entry.newKey));
      const equal = keys.regulars.every(({ name }) => sameCell(state.row?.values.get(name), copy?.values.get(name)));
      const isIndexed = sameNewKey(keys, newKeyAfter(keys, state), state.entry?.newKey);
      if (equal && isIndexed && !copy === !state.row) return undefined;
      await checkPhase();
      return this.#plan(state, undefined, context);
    });
  }

  syncKeyOnlyRow(oldKey: Key, { confirmPhase }: KeyOnlyCheck): Promise<boolean> {
    return this.resync(oldKey, confirmPhase);
  }

  /** `keepNewer` is for a range delete that runs again, and must not remove the rows written since its first run. */
  async #change(operation: Operation, context: WriteContext, keepNewer = false): Promise<void> {
    await this.#underLock(operation.key, context, async (last) => {
      const oldIsCurrent = last.oldIsCurrent && writesOld(context.phase);
      const copies = context.alreadyWritten === 'in-old' && oldIsCurrent;
      const state = await this.#stateOf(operation.key, last, copies || (oldIsCurrent && !readsNew(context.phase)));
      if (copies) {
        // This throws for a row with no new key, which the copy would silently leave out.
        if (state.row) this.parts.keys.newKeyOf(state.row.values);
        return this.#plan(state, undefined, context);
      }
      return keepNewer && state.changed > operation.timestamp ? undefined : this.#plan(state, operation, context, last);
    });
  }

  async #underLock(
    oldKey: Key,
    context: WriteContext,
    plan: (last: LastChange) => Promise<Planned | undefined>,
  ): Promise<boolean> {
    const row = packKey(oldKey, this.parts.keys.oldKey);
    return this.#queue.run(row.toString('base64'), async () => {
      for (let tries = 1; tries <= LOCK_ATTEMPTS; tries++) {
        const last = await this.#locks.lastChange(row, context.phase);
        const planned = await plan(last).catch(async (error: unknown) => {
          // What was read while another writer moved the row may not be a state that the row ever had.
          if ((await this.#locks.lastChange(row, context.phase)).entry === last.entry) throw error;
          return 'outdated' as const;
        });
        if (!context.isValid()) throw new LeaseExpired();
        if (!planned) return false;
        if (planned !== 'outdated' && (await this.#locks.commit(row, last, planned, context.phase))) return true;
        await sleep(Math.random() * tries * 5);
      }
      throw new TransientError(
        `Too many writers are changing one row of ${cqlTable(this.parts.keys.definition.from)}. Try again.`,
      );
    });
  }

  async #stateOf(oldKey: Key, last: LastChange, fromOld: boolean): Promise<RowState> {
    const { keys } = this.parts;
    const entry = await this.index.entry(oldKey);
    const existing = entry && (await this.index.rowAt(keys.definition.to, entry.newKey));
    const taken = existing && this.index.isOtherRow(existing.values, oldKey);
    const copy = taken ? undefined : existing;
    const row = fromOld ? await this.index.rowAt(keys.definition.from, oldKey) : copy;
    const newKeys = entry && !taken ? [entry.newKey] : [];
    const own = fromOld && row ? keys.newKeyIfValid(row.values) : undefined;
    if (own && !sameNewKey(keys, own, entry?.newKey) && !(await this.#isTaken(own, oldKey))) newKeys.push(own);
    const written = [...(row?.cells ?? []), ...(copy?.cells ?? []), ...(entry ? [entry] : [])];
    return { oldKey, row, entry, newKeys, changed: latest([last.writeTime, ...written.map((item) => item.timestamp)]) };
  }

  async #plan(
    state: RowState,
    operation: Operation | undefined,
    context: WriteContext,
    last?: LastChange,
  ): Promise<Planned> {
    const { keys, map } = this.parts;
    const { from, to, exclusive } = keys.definition;
    const newKey = newKeyAfter(keys, state, operation);
    if (newKey && (exclusive || keys.statics.length > 0))
      await map.register(state.oldKey, keys.partitionOf(newKey), operation?.timestamp ?? nextTimestamp());
    const isNewKey = newKey !== undefined && !state.newKeys.some((other) => sameNewKey(keys, other, newKey));
    if (isNewKey && this.#mayCollide) {
      const row = packKey(state.oldKey, keys.oldKey);
      if (!(await this.#locks.reserve(packKey(newKey, keys.newKey), row, context.phase))) return 'outdated';
    }
    if (isNewKey && (await this.#isTaken(newKey, state.oldKey))) {
      throw new RefusedError(
        `Two rows of ${cqlTable(from)} would have the same key in ${cqlTable(to)}, and one would be lost. Give ` +
          `${keys.moving.map(({ name }) => name).join(' or ')} another value, or choose a new key that includes the old one.`,
      );
    }
    // Only the columns that are known here are copied when a row moves.
    if (isNewKey && state.row && !writesOld(context.phase)) await context.refreshColumns?.();
    if (operation && newKey && keyExpiresFirst(keys, state, operation)) {
      const names = keys.moving.map(({ name }) => name).join(' and ');
      context.warn?.(
        `In a row of ${cqlTable(from)}, ${names} would expire before other cells. In ${cqlTable(to)} it is part of ` +
          'the key, so it does not expire there until the whole row does. Write it with a TTL at least as long as the other cells have.',
      );
    }
    // Another row may just have been deleted under this key, and this write must be newer than that delete.
    const mayFollowOther = isNewKey && keys.formerKey.length > 0;
    const writeTime = writeTimeOf(state, operation && !mayFollowOther ? operation.timestamp : nextTimestamp());
    const batches = newTableBatches({ keys, index: this.index }, state, operation, writeTime);
    if (!operation) return { batches, writeTime, oldIsCurrent: true };
    if (!writesOld(context.phase)) return { batches, writeTime, oldIsCurrent: false };
    const inOld = [{ ...operation, timestamp: writeTime, table: from }];
    return { batches: [inOld, ...batches], writeTime, oldIsCurrent: last?.oldIsCurrent ?? true };
  }

  /** The owners table already keeps old partitions apart. The coordinator of release 0.1.0 knows no reservations. */
  get #mayCollide(): boolean {
    const { definition, formerKey } = this.parts.keys;
    const { from, exclusive, minorFormat } = definition;
    const lost = withRole(from.columns, ...(exclusive ? [] : (['partition'] as const)), 'clustering');
    return Boolean(minorFormat) && formerKey.some(({ name }) => includesColumn(lost, name));
  }

  async #isTaken(newKey: Key, oldKey: Key): Promise<boolean> {
    const { keys, map } = this.parts;
    if (keys.definition.exclusive && (await map.owns(oldKey, keys.partitionOf(newKey))) === false) return true;
    const existing = keys.formerKey.length > 0 ? await this.index.rowAt(keys.definition.to, newKey) : undefined;
    return existing !== undefined && this.index.isOtherRow(existing.values, oldKey);
  }

  /** The row that an entry points to. If it has moved meanwhile, the index is read again. */
  async #follow(first: IndexEntry): Promise<Cells[]> {
    const { session, keys } = this.parts;
    const columns = [...keys.newKey, ...keys.formerKey, ...keys.regulars];
    for (let entry: IndexEntry | undefined = first; entry; ) {
      const [row] = await selectRows(session, keys.definition.to, columns, { key: entry.newKey });
      if (row && !this.index.isOtherRow(row, entry.oldKey)) return [new Map([...row, ...entry.oldKey])];
      const again: IndexEntry | undefined = await this.index.entry(entry.oldKey);
      entry = again?.timestamp === entry.timestamp ? undefined : again;
    }
    return [];
  }

  /** Until the backfill is done, only the old table has all the rows. */
  async *#keysIn(slice: Slice, { phase }: WriteContext): AsyncGenerator<Key[]> {
    const { session, keys } = this.parts;
    if (!readsNew(phase)) {
      const query = { table: keys.definition.from, selectors: selectorsOf(keys.oldKey), where: whereOf(slice) };
      for await (const page of selectPages(session, query))
        yield page.map((row) => keyFrom(keys.oldKey, row)).filter((key) => keys.namesOneRow({ key }));
    }
    for await (const entries of this.index.entries(slice)) yield entries.map(({ oldKey }) => oldKey);
  }
}
