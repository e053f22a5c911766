import { randomUUID } from 'node:crypto';
import type { DriverSession } from '../../../connectors/cassandra/cql/driver-session';
import type { Mutation } from '../../../connectors/cassandra/cql/operation';
import { cqlTable } from '../../../model/cql/cql-names';
import { type OwnTables, ownTables } from '../../../model/cutover/control-tables';
import { type Phase, writesOld } from '../../../model/cutover/phases';
import { encodeInt64 } from '../../../model/values/scalars';
import type { RowChangeJson } from './journal';
import { operationFromJson, operationToJson } from './operation-json';
import type { MirrorParts } from './strategy';

/** A row that rests this long starts afresh. No writer is expected to be frozen for longer. */
const TURN_TTL = 30 * 86_400;

/** Sets a reserved new key apart from the old keys in the same table, which begin with a zero byte. */
const RESERVED = 0xff;

export function isReservation(key: Buffer): boolean {
  return key[0] === RESERVED;
}

/** The last turn that was taken at a row. */
export interface LastChange {
  readonly entry: string | null;
  readonly writeTime: bigint;
  /** False once a turn has left the old table out. */
  readonly oldIsCurrent: boolean;
}

export interface RowChange extends Omit<LastChange, 'entry'> {
  readonly batches: readonly (readonly Mutation[])[];
}

/**
 * Puts the changes to one row in a line. A turn is a journal entry of fixed writes, which takes effect when a
 * compare-and-set makes it the row's last. Whoever comes next finishes it first, so nobody waits for a dead writer,
 * and a slow writer's late statements are the very ones that were already applied.
 */
export class RowLocks {
  readonly #tables: OwnTables;

  constructor(private readonly parts: MirrorParts) {
    this.#tables = ownTables(parts.keys.definition);
  }

  /** The last turn, with all its writes made. */
  async lastChange(row: Buffer, phase: Phase): Promise<LastChange> {
    const { session, journal } = this.parts;
    const [id, stamp, oldIsCurrent] = await session.first({
      table: this.#tables.turns,
      selectors: ['entry', 'stamp', 'old_is_current'],
      where: { query: 'WHERE old_key = ?', params: [row] },
    });
    const unfinished = id && (await journal.read(id.toString()));
    if (unfinished && 'turn' in unfinished) await this.#carryOut(id.toString(), unfinished.turn, phase);
    return {
      entry: id?.toString() ?? null,
      writeTime: stamp?.readBigInt64BE() ?? 0n,
      oldIsCurrent: oldIsCurrent?.[0] !== 0,
    };
  }

  /** False where another turn came between. Nothing of this one was then written. */
  async commit(
    row: Buffer,
    last: LastChange,
    { batches, writeTime, oldIsCurrent }: RowChange,
    phase: Phase,
  ): Promise<boolean> {
    const { session, journal } = this.parts;
    const turn: RowChangeJson = {
      row: row.toString('base64'),
      after: last.entry,
      steps: batches.map((step) =>
        step.map((mutation) => ({ ...operationToJson(mutation), table: cqlTable(mutation.table) })),
      ),
    };
    const id = await journal.record({ turn });
    let applied: boolean;
    try {
      ({ applied } = await session.compareAndSet(
        `UPDATE ${cqlTable(this.#tables.turns)} USING TTL ? SET entry = ?, stamp = ?, old_is_current = ? WHERE old_key = ? IF entry = ?`,
        [TURN_TTL, id, encodeInt64(writeTime), oldIsCurrent, row, last.entry],
      ));
    } catch (error) {
      // Contention ends in a timeout, with the outcome open.
      const outcome = await this.finishOrCancel(id, turn, phase);
      if (outcome === 'passed') throw error;
      return outcome === 'finished';
    }
    if (applied) await this.#carryOut(id, turn, phase);
    else await journal.remove(id);
    return applied;
  }

  /** Finishes a turn that took effect, and makes sure that one that did not never will. */
  async finishOrCancel(id: string, turn: RowChangeJson, phase: Phase): Promise<'finished' | 'cancelled' | 'passed'> {
    const { applied, found } = await this.#replaceEntry(Buffer.from(turn.row, 'base64'), turn.after, randomUUID());
    if (!applied && found.entry === id) {
      await this.#carryOut(id, turn, phase);
      return 'finished';
    }
    await this.parts.journal.remove(id);
    return applied ? 'cancelled' : 'passed';
  }

  /**
   * Keeps other rows from taking a new key during the turn that is being planned. The row that reserved it before has
   * its own turn finished or cancelled, so that a read of the new table then shows whether the key is free.
   * False where another row came between.
   */
  async reserve(newKey: Buffer, row: Buffer, phase: Phase): Promise<boolean> {
    const key = Buffer.concat([Buffer.of(RESERVED), newKey]);
    const entry = `${row.toString('base64')} ${randomUUID()}`;
    const { applied, found } = await this.#replaceEntry(key, null, entry);
    if (applied) return true;
    const earlier = String(found.entry);
    const other = Buffer.from(earlier.split(' ')[0] ?? '', 'base64');
    if (!other.equals(row)) {
      const last = await this.lastChange(other, phase);
      if (!(await this.#replaceEntry(other, last.entry, randomUUID())).applied) return false;
    }
    return (await this.#replaceEntry(key, earlier, entry)).applied;
  }

  #replaceEntry(key: Buffer, expected: string | null, entry: string): ReturnType<DriverSession['compareAndSet']> {
    return this.parts.session.compareAndSet(
      `UPDATE ${cqlTable(this.#tables.turns)} USING TTL ? SET entry = ? WHERE old_key = ? IF entry = ?`,
      [TURN_TTL, entry, key, expected],
    );
  }

  async #carryOut(id: string, { steps }: RowChangeJson, phase: Phase): Promise<void> {
    const { session, journal, keys } = this.parts;
    const { from, to } = keys.definition;
    const tables = [to, this.#tables.rows, ...(writesOld(phase) ? [from] : [])];
    for (const step of steps) {
      await session.rewrite(
        step.flatMap((json) =>
          tables
            .filter((table) => cqlTable(table) === json.table)
            .map((table) => ({ ...operationFromJson(json), table })),
        ),
      );
    }
    await journal.remove(id);
  }
}
