import { setTimeout as sleep } from 'node:timers/promises';
import { selectorsOf } from '../../../connectors/cassandra/cql/driver-session';
import {
  type Cells,
  cellsOf,
  changesTo,
  type Key,
  type Operation,
  packKey,
  pick,
  type Slice,
} from '../../../connectors/cassandra/cql/operation';
import { whereOf } from '../../../connectors/cassandra/cql/statements';
import { latest, nextTimestamp } from '../../../connectors/cassandra/cql/timestamps';
import { cqlTable } from '../../../model/cql/cql-names';
import { withRole } from '../../../model/cql/table-schema';
import { readsNew, writesOld } from '../../../model/cutover/phases';
import { RefusedError, TransientError } from '../../../model/errors/errors';
import { sameCell } from '../../../model/values/elements';
import { KeyedQueue, mapBounded } from './concurrency';
import { operationToJson } from './operation-json';
import { keyExpiresFirst, newKeyAfter, newTableBatches, type RowState, sameNewKey, writeTimeOf } from './row-change';
import { type IndexEntry, RowIndex } from './row-index';
import { type LastChange, type RowChange, RowLocks } from './row-locks';
import type { KeyOnlyCheck, MirrorParts, Strategy } from './strategy';
import { LeaseExpired, needsOldWrite, type WriteContext } from './write-context';

const TURN_ATTEMPTS = 40;

/** `outdated` where another writer came between, and the turn must be planned again. */
type Planned = RowChange | 'outdated';

/** The `rows` strategy: each change to a row reads it, and is carried out in a turn of its own. */
export class RowsStrategy implements Strategy {
  readonly index: RowIndex;
  readonly locks: RowLocks;
  readonly #queue = new KeyedQueue();

  constructor(private readonly parts: MirrorParts) {
    this.index = new RowIndex(parts);
    this.locks = new RowLocks(parts);
  }

  async apply(operation: Operation, attempt: WriteContext): Promise<void> {
    const { keys, journal } = this.parts;
    const { from } = keys.definition;
    let rest: Operation | undefined = operation;
    if (keys.namesOneRow(operation)) {
      const changes = changesTo(withRole(from.columns, 'regular'), operation.changes);
      await this.#change({ ...operation, changes }, attempt);
      const statics = changesTo(withRole(from.columns, 'static'), operation.changes);
      const key = pick(operation.key, keys.oldPartition);
      rest = statics.length > 0 ? { ...operation, kind: 'update', key, changes: statics } : undefined;
    }
    if (!rest) return;
    const id = await journal.record({ operation: operationToJson(rest) });
    await this.finish(rest, attempt);
    await journal.remove(id);
  }

  /** A range is deleted row by row in the old table too: its tombstone could hide a row that the new table keeps. */
  async finish(operation: Operation, attempt: WriteContext): Promise<void> {
    const { session, keys, map } = this.parts;
    const { from } = keys.definition;
    let statics = operation.changes;
    if (operation.kind === 'delete') {
      for await (const oldKeys of this.#keysIn(operation, attempt))
        await mapBounded(oldKeys, (key) =>
          this.#change({ ...operation, key, bounds: [] }, attempt, attempt.alreadyWritten !== 'none'),
        );
      const cleared = keys.namesPartition(operation) ? withRole(from.columns, 'static') : [];
      statics = cleared.map(({ name }) => ({ column: name, action: 'set', value: null }));
    }
    if (statics.length === 0) return;
    const update: Operation = { ...operation, kind: 'update', changes: statics };
    if (needsOldWrite(attempt)) await session.rewrite([{ ...update, table: from }]);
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
  async resync(oldKey: Key, checkPhase: () => Promise<void>): Promise<boolean> {
    const { keys } = this.parts;
    const attempt: WriteContext = { phase: 'dual-write', alreadyWritten: 'in-old', isValid: () => true };
    return this.#inTurn(oldKey, attempt, async (last) => {
      if (!last.oldIsCurrent) return undefined;
      const state = await this.#stateOf(oldKey, last, true);
      const copy = state.entry && (await this.index.rowAt(keys.definition.to, state.entry.newKey));
      const equal = keys.regulars.every(({ name }) => sameCell(state.row?.values.get(name), copy?.values.get(name)));
      const placed = sameNewKey(keys, newKeyAfter(keys, state, undefined), state.entry?.newKey);
      if (equal && placed && !copy === !state.row) return undefined;
      await checkPhase();
      return this.#plan(state, undefined, attempt);
    });
  }

  syncKeyOnlyRow(oldKey: Key, { confirmPhase }: KeyOnlyCheck): Promise<boolean> {
    return this.resync(oldKey, async () => void (await confirmPhase()));
  }

  /** `spareNewer` is for a range delete that runs again, and must not take the rows written since its first run. */
  async #change(operation: Operation, attempt: WriteContext, spareNewer = false): Promise<void> {
    await this.#inTurn(operation.key, attempt, async (last) => {
      const oldIsTruth = last.oldIsCurrent && writesOld(attempt.phase);
      const copies = attempt.alreadyWritten === 'in-old' && oldIsTruth;
      const state = await this.#stateOf(operation.key, last, copies || (oldIsTruth && !readsNew(attempt.phase)));
      if (copies) {
        // This throws for a row with no new key, which the copy would silently leave out.
        if (state.row) this.parts.keys.newKeyOf(state.row.values);
        return this.#plan(state, undefined, attempt);
      }
      return spareNewer && state.changed > operation.timestamp
        ? undefined
        : this.#plan(state, operation, attempt, last);
    });
  }

  async #inTurn(
    oldKey: Key,
    attempt: WriteContext,
    plan: (last: LastChange) => Promise<Planned | undefined>,
  ): Promise<boolean> {
    const row = packKey(oldKey, this.parts.keys.oldKey);
    return this.#queue.run(row.toString('base64'), async () => {
      for (let tries = 1; tries <= TURN_ATTEMPTS; tries++) {
        const last = await this.locks.lastChange(row, attempt.phase);
        const planned = await plan(last).catch(async (error: unknown) => {
          // What was read while another writer moved the row may not be a state that the row ever had.
          if ((await this.locks.lastChange(row, attempt.phase)).entry === last.entry) throw error;
          return 'outdated' as const;
        });
        if (!attempt.isValid()) throw new LeaseExpired();
        if (!planned) return false;
        if (planned !== 'outdated' && (await this.locks.commit(row, last, planned, attempt.phase))) return true;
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
    const occupant = entry && (await this.index.rowAt(keys.definition.to, entry.newKey));
    const taken = occupant && this.index.isOtherRow(occupant.values, oldKey);
    const copy = taken ? undefined : occupant;
    const row = fromOld ? await this.index.rowAt(keys.definition.from, oldKey) : copy;
    const places = entry && !taken ? [entry.newKey] : [];
    const own = fromOld && row ? keys.newKeyIfValid(row.values) : undefined;
    if (own && !sameNewKey(keys, own, entry?.newKey) && !(await this.#isTaken(own, oldKey))) places.push(own);
    const times = [...(row?.cells ?? []), ...(copy?.cells ?? []), ...(entry ? [entry] : [])].map(
      (item) => item.timestamp,
    );
    return { oldKey, row, entry, newKeys: places, changed: latest([last.writeTime, ...times]) };
  }

  async #plan(
    state: RowState,
    operation: Operation | undefined,
    attempt: WriteContext,
    last?: LastChange,
  ): Promise<Planned> {
    const { keys, map } = this.parts;
    const { from, to, exclusive } = keys.definition;
    const place = newKeyAfter(keys, state, operation);
    if (place && (exclusive || keys.statics.length > 0))
      await map.register(state.oldKey, keys.partitionOf(place), operation?.timestamp ?? nextTimestamp());
    const arrives = place !== undefined && !state.newKeys.some((other) => sameNewKey(keys, other, place));
    if (arrives && this.#mayCollide) {
      const [newKey, row] = [packKey(place, keys.newKey), packKey(state.oldKey, keys.oldKey)];
      if (!(await this.locks.reserve(newKey, row, attempt.phase))) return 'outdated';
    }
    if (arrives && (await this.#isTaken(place, state.oldKey))) {
      throw new RefusedError(
        `Two rows of ${cqlTable(from)} would have the same key in ${cqlTable(to)}, and one would be lost. Give ` +
          `${keys.moving.map(({ name }) => name).join(' or ')} another value, or choose a new key that includes the old one.`,
      );
    }
    // A row that moves takes along only the columns that are known here.
    if (arrives && state.row && !writesOld(attempt.phase)) await attempt.refreshColumns?.();
    if (operation && place && keyExpiresFirst(keys, state, operation)) {
      const names = keys.moving.map(({ name }) => name).join(' and ');
      attempt.warn?.(
        `In a row of ${cqlTable(from)}, ${names} would expire before other cells. In ${cqlTable(to)} it is part of ` +
          'the key, and stays for as long as the row. Give it the longest TTL of its row.',
      );
    }
    // Another row may just have left this place, and the arrival must be newer than its delete.
    const mayFollowOther = arrives && keys.formerKey.length > 0;
    const stamp = writeTimeOf(state, operation && !mayFollowOther ? operation.timestamp : nextTimestamp());
    const steps = newTableBatches({ keys, index: this.index }, state, operation, stamp);
    if (!operation) return { batches: steps, writeTime: stamp, oldIsCurrent: true };
    if (!writesOld(attempt.phase)) return { batches: steps, writeTime: stamp, oldIsCurrent: false };
    const inOld = [{ ...operation, timestamp: stamp, table: from }];
    return { batches: [inOld, ...steps], writeTime: stamp, oldIsCurrent: last?.oldIsCurrent ?? true };
  }

  /** The owners table already keeps old partitions apart. The coordinator of release 0.1.0 knows no reservations. */
  get #mayCollide(): boolean {
    const { definition, formerKey } = this.parts.keys;
    const { from, exclusive, minorFormat } = definition;
    const lost = withRole(from.columns, ...(exclusive ? [] : (['partition'] as const)), 'clustering');
    return Boolean(minorFormat) && formerKey.some(({ name }) => lost.some((column) => column.name === name));
  }

  async #isTaken(place: Key, oldKey: Key): Promise<boolean> {
    const { keys, map } = this.parts;
    if (keys.definition.exclusive && (await map.belongsToOther(oldKey, keys.partitionOf(place)))) return true;
    const occupant = keys.formerKey.length > 0 ? await this.index.rowAt(keys.definition.to, place) : undefined;
    return occupant !== undefined && this.index.isOtherRow(occupant.values, oldKey);
  }

  /** The row that an entry leads to. If it has moved meanwhile, the index says where. */
  async #follow(first: IndexEntry): Promise<Cells[]> {
    const { session, keys } = this.parts;
    const columns = [...keys.newKey, ...keys.formerKey, ...keys.regulars];
    for (let entry: IndexEntry | undefined = first; entry; ) {
      const [row] = await session.rows(keys.definition.to, columns, { key: entry.newKey });
      if (row && !this.index.isOtherRow(row, entry.oldKey)) return [new Map([...row, ...entry.oldKey])];
      const again: IndexEntry | undefined = await this.index.entry(entry.oldKey);
      entry = again?.timestamp === entry.timestamp ? undefined : again;
    }
    return [];
  }

  /** Until the backfill is done, only the old table knows all the rows. */
  async *#keysIn(slice: Slice, { phase }: WriteContext): AsyncGenerator<Key[]> {
    const { session, keys } = this.parts;
    if (!readsNew(phase)) {
      const query = { table: keys.definition.from, selectors: selectorsOf(keys.oldKey), where: whereOf(slice) };
      for await (const page of session.pages(query))
        yield page
          .map((row) => pick(cellsOf(keys.oldKey, row), keys.oldKey))
          .filter((key) => keys.namesOneRow({ key }));
    }
    for await (const entries of this.index.entries(slice)) yield entries.map(({ oldKey }) => oldKey);
  }
}
