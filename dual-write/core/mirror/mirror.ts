import type { CqlSession } from '../../../connectors/cassandra/cql/cql-session';
import { byteSize, type Cells, type Operation, type Slice } from '../../../connectors/cassandra/cql/operation';
import { ownTables } from '../../../model/cutover/control-tables';
import type { CutoverDefinition } from '../../../model/cutover/definition';
import type { Phase } from '../../../model/cutover/phases';
import { messageOf, ValueError } from '../../../model/errors/errors';
import { Journal, type PendingEntry } from './journal';
import { KeyChange } from './key-change';
import { KeyOnlyRows } from './key-only-rows';
import { operationFromJson } from './operation-json';
import { PartitionMap } from './partition-map';
import { PartitionsStrategy } from './partitions-strategy';
import { RowLocks } from './row-locks';
import { RowsStrategy } from './rows-strategy';
import type { MirrorParts, Strategy, WriteContext } from './strategy';

const MIB = 2 ** 20;
/** A journal entry is one mutation, of at most 16 MiB in base64. A row change holds the row once for each table. */
const MAX_MIB = { partitions: 11, rows: 5 };
const REPORTED_FAILURES = 10;

export interface ReplayResult {
  readonly replayed: number;
  readonly failed: number;
  /** The first few failures, by journal entry. */
  readonly failures: readonly { readonly id: string; readonly reason: string }[];
}

/** Reads and writes the new table by the old table's key, for one generation of a cutover. */
export class Mirror implements MirrorParts {
  readonly keys: KeyChange;
  readonly map: PartitionMap;
  readonly journal: Journal;
  readonly keyOnlyRows: KeyOnlyRows;
  readonly #strategy: Strategy;

  constructor(
    readonly session: CqlSession,
    definition: CutoverDefinition,
    writer: string,
  ) {
    this.keys = new KeyChange(definition);
    this.map = new PartitionMap(session, this.keys);
    this.journal = new Journal(session, ownTables(definition).journal, writer);
    this.#strategy = definition.strategy === 'rows' ? new RowsStrategy(this) : new PartitionsStrategy(this);
    this.keyOnlyRows = new KeyOnlyRows(this, this.#strategy);
  }

  async apply(operation: Operation, context: WriteContext): Promise<void> {
    const maxMib = MAX_MIB[this.keys.definition.strategy];
    if (byteSize(operation) > maxMib * MIB)
      throw new ValueError(`A write of more than ${maxMib} MiB cannot be mirrored. Write its columns one at a time.`);
    await this.#strategy.apply(operation, context);
  }

  /** What the old table would answer. */
  async select(slice: Slice, limit: number | undefined): Promise<Cells[]> {
    const [rows, statics] = await Promise.all([this.#strategy.select(slice, limit), this.map.statics.read(slice.key)]);
    const onlyStatics = rows.length === 0 && statics.cells.length > 0 && this.keys.namesPartition(slice);
    return (onlyStatics ? [slice.key] : rows).map((row) => new Map([...slice.key, ...row, ...statics.values]));
  }

  /** Finishes the chosen journal entries. It is safe even if their own writer is still running. */
  async replay(phase: Phase, chosen: (entry: PendingEntry) => boolean): Promise<ReplayResult> {
    const result = { replayed: 0, failed: 0, failures: [] as { id: string; reason: string }[] };
    for await (const pending of this.journal.pending()) {
      if (!chosen(pending)) continue;
      try {
        await this.#replayEntry(pending.id, phase);
        result.replayed++;
      } catch (error) {
        if (result.failed++ < REPORTED_FAILURES) result.failures.push({ id: pending.id, reason: messageOf(error) });
      }
    }
    return result;
  }

  /** Applies a logged delete to what the backfill has copied since. */
  async replayTombstone(tombstone: Operation): Promise<void> {
    if (tombstone.kind === 'delete' || tombstone.changes.length > 0) await this.map.applyToPartitions(tombstone);
    if (tombstone.kind === 'update' && this.keys.namesOneRow(tombstone))
      await this.keyOnlyRows.sync(tombstone.key, false);
  }

  async #replayEntry(id: string, phase: Phase): Promise<void> {
    const entry = await this.journal.read(id);
    if (!entry) return;
    if ('turn' in entry) {
      await new RowLocks(this).finishOrCancel(id, entry.turn, phase);
      return;
    }
    const operation = operationFromJson(entry.operation);
    await this.#strategy.finish(operation, { phase, alreadyWritten: 'unknown', isValid: () => true });
    await this.keyOnlyRows.afterWrite(operation, phase);
    await this.journal.remove(id);
  }
}
