import { randomUUID } from 'node:crypto';
import type { CasResult } from '../../../connectors/cassandra/cql/cql-session';
import { rewriteMutations } from '../../../connectors/cassandra/cql/mutations';
import type { Mutation } from '../../../connectors/cassandra/cql/operation';
import { selectFirst } from '../../../connectors/cassandra/cql/select';
import { type Parameter, update, whereEquals } from '../../../connectors/cassandra/cql/statements';
import { cqlTable } from '../../../model/cql/cql-names';
import { type OwnTables, ownTables } from '../../../model/cutover/control-tables';
import { type Phase, writesOld } from '../../../model/cutover/phases';
import type { RowChangeJson } from './journal';
import { operationFromJson, operationToJson } from './operation-json';
import type { MirrorParts } from './strategy';

/** A lock expires this long after its row's last change. No writer is expected to be frozen for longer. */
const LOCK_TTL = 30 * 86_400;

/** Sets a reserved new key apart from the old keys in the same table, which begin with a zero byte. */
const RESERVED = 0xff;

export function isReservation(key: Buffer): boolean {
  return key[0] === RESERVED;
}

/** The last change that was committed to a row. */
export interface LastChange {
  /** The ID of its journal entry. */
  readonly entry: string | null;
  readonly writeTime: bigint;
  /** False once a change was not written to the old table. */
  readonly oldIsCurrent: boolean;
}

/** `superseded`: a later change came first, so it is not known whether this one was committed. */
type Outcome = 'finished' | 'cancelled' | 'superseded';

export interface RowChange extends Omit<LastChange, 'entry'> {
  readonly batches: readonly (readonly Mutation[])[];
}

/**
 * Serializes the changes to each row, with an optimistic lock. A change is a journal entry of fixed writes, which is
 * committed when a compare-and-set makes it the row's last. The next writer finishes it first, so nobody waits for a
 * dead writer, and a slow writer's late statements only repeat what was already applied.
 */
export class RowLocks {
  readonly #tables: OwnTables;

  constructor(private readonly parts: MirrorParts) {
    this.#tables = ownTables(parts.keys.definition);
  }

  /** The last change, which is finished first if it is still in the journal. */
  async lastChange(row: Buffer, phase: Phase): Promise<LastChange> {
    const { session, journal } = this.parts;
    const [id, writeTime, oldIsCurrent] = await selectFirst(session, {
      table: this.#tables.turns,
      selectors: ['entry', 'stamp', 'old_is_current'],
      where: whereEquals({ old_key: row }),
    });
    const unfinished = id && (await journal.read(id.toString()));
    if (unfinished && 'turn' in unfinished) await this.#finish(id.toString(), unfinished.turn, phase);
    return {
      entry: id?.toString() ?? null,
      writeTime: writeTime?.readBigInt64BE() ?? 0n,
      oldIsCurrent: oldIsCurrent?.[0] !== 0,
    };
  }

  /** False if another change was committed first. Nothing of this one was then written. */
  async commit(row: Buffer, last: LastChange, planned: RowChange, phase: Phase): Promise<boolean> {
    const { journal } = this.parts;
    const { batches, writeTime: stamp, oldIsCurrent } = planned;
    const change: RowChangeJson = {
      row: row.toString('base64'),
      after: last.entry,
      steps: batches.map((batch) =>
        batch.map((mutation) => ({ ...operationToJson(mutation), table: cqlTable(mutation.table) })),
      ),
    };
    const id = await journal.record({ turn: change });
    let applied: boolean;
    try {
      ({ applied } = await this.#setIfEntry(row, last.entry, { entry: id, stamp, old_is_current: oldIsCurrent }));
    } catch (error) {
      // Contention ends in a timeout, with the outcome unknown.
      const outcome = await this.finishOrCancel(id, change, phase);
      if (outcome === 'superseded') throw error;
      return outcome === 'finished';
    }
    if (applied) await this.#finish(id, change, phase);
    else await journal.remove(id);
    return applied;
  }

  /** Finishes a change that was committed, or makes sure that it never will be. */
  async finishOrCancel(id: string, change: RowChangeJson, phase: Phase): Promise<Outcome> {
    const row = Buffer.from(change.row, 'base64');
    const { applied, found } = await this.#setIfEntry(row, change.after, { entry: randomUUID() });
    if (!applied && found.get('entry')?.toString() === id) {
      await this.#finish(id, change, phase);
      return 'finished';
    }
    await this.parts.journal.remove(id);
    return applied ? 'cancelled' : 'superseded';
  }

  /**
   * Keeps other rows from taking a new key during the change that is being planned. The row that reserved it before has
   * its own change finished or cancelled, so that a read of the new table then shows whether the key is free.
   * False if another row reserved it meanwhile.
   */
  async reserve(newKey: Buffer, row: Buffer, phase: Phase): Promise<boolean> {
    const key = Buffer.concat([Buffer.of(RESERVED), newKey]);
    const entry = `${row.toString('base64')} ${randomUUID()}`;
    const { applied, found } = await this.#setIfEntry(key, null, { entry });
    if (applied) return true;
    const earlier = String(found.get('entry'));
    const other = Buffer.from(earlier.split(' ')[0] ?? '', 'base64');
    if (!other.equals(row)) {
      const last = await this.lastChange(other, phase);
      if (!(await this.#setIfEntry(other, last.entry, { entry: randomUUID() })).applied) return false;
    }
    return (await this.#setIfEntry(key, earlier, { entry })).applied;
  }

  #setIfEntry(key: Buffer, expected: string | null, set: Record<string, Parameter | bigint>): Promise<CasResult> {
    return this.parts.session.compareAndSet(
      update(this.#tables.turns, { set, where: { old_key: key }, ttl: LOCK_TTL, if: { entry: expected } }),
    );
  }

  async #finish(id: string, { steps }: RowChangeJson, phase: Phase): Promise<void> {
    const { session, journal, keys } = this.parts;
    const { from, to } = keys.definition;
    const tables = [to, this.#tables.rows, ...(writesOld(phase) ? [from] : [])];
    for (const batch of steps) {
      const mutations = batch.flatMap((json) => {
        const table = tables.find((candidate) => cqlTable(candidate) === json.table);
        return table ? [{ ...operationFromJson(json), table }] : [];
      });
      await rewriteMutations(session, mutations);
    }
    await journal.remove(id);
  }
}
