import type { Operation } from '../../../../../connectors/cassandra/cql/operation';
import { Mirror } from '../../../../../dual-write/core/mirror/mirror';
import { LeaseExpired } from '../../../../../dual-write/core/mirror/strategy';
import type { KeyChangeSpec } from '../../../../support/cutover/readings';
import { type Fault, freeze } from '../../../../support/dual-write/faulty-client';
import {
  bound,
  definitionOf,
  intsOf,
  keyOf,
  MemoryCutover,
  operation,
  STRATEGIES,
} from '../../../../support/dual-write/memory-cutover';

const CONTEXT = { phase: 'dual-write', alreadyWritten: 'none', isValid: () => true } as const;

const row = (c: number, room = 7, v = 10) => ({ p: 1, c, room, v });
const insert = (c: number, room = 7, v = 10): Operation => operation('insert', { p: 1, c }, { room, v });

function cutoverOf(spec: KeyChangeSpec): MemoryCutover {
  return new MemoryCutover(definitionOf(spec)).enter('dual-write');
}

/** A writer of its own, with nothing cached. */
function mirrorOf({ cassandra, definition }: MemoryCutover, fault?: Fault): Mirror {
  return new Mirror(cassandra.session(fault), definition, 'app');
}

async function applyAll(cutover: MemoryCutover, ...operations: Operation[]): Promise<void> {
  for (const each of operations) await mirrorOf(cutover).apply(each, CONTEXT);
}

function failOn(pattern: RegExp): Fault {
  return (cql) => (pattern.test(cql) ? Promise.reject(new Error('timed out')) : undefined);
}

describe.each(Object.entries(STRATEGIES))('%s', (strategy, spec) => {
  test('a read of the new table has the order, bounds and limit of the old one', async () => {
    const cutover = cutoverOf(spec);
    expect(cutover.definition.strategy).toBe(strategy);
    await applyAll(
      cutover,
      insert(3, 7),
      insert(1, 9),
      insert(-1, 8),
      insert(2, 8),
      operation('insert', { p: 2, c: 1 }, { room: 9 }),
    );
    const rows = await mirrorOf(cutover).select({ key: keyOf({ p: 1 }), bounds: [bound('c', '<', 3)] }, 2);
    expect(rows.map(intsOf)).toEqual([row(-1, 8), row(1, 9)]);
  });

  test('a range delete reaches each new partition that has rows of the range', async () => {
    const cutover = cutoverOf(spec);
    await applyAll(cutover, insert(1, 7), insert(2, 8), insert(3, 9), {
      ...operation('delete', { p: 1 }),
      bounds: [bound('c', '>', 1)],
    });
    expect([cutover.oldRows, cutover.newRows, cutover.journalSize]).toEqual([[row(1)], [row(1)], 0]);
  });

  test('a delete that fails in the new table stays in the journal, and its replay keeps a later write', async () => {
    const cutover = cutoverOf(spec);
    await applyAll(cutover, insert(1));
    const failing = mirrorOf(cutover, failOn(/^DELETE FROM ks.new/));
    await expect(failing.apply(operation('delete', { p: 1 }), CONTEXT)).rejects.toThrow('timed out');
    expect([cutover.oldRows, cutover.newRows]).toEqual([[], [row(1)]]);
    const pending = cutover.journalSize;
    expect(await failing.replay('dual-write', () => true)).toMatchObject({ replayed: 0, failed: pending });

    await applyAll(cutover, insert(2));
    expect(await mirrorOf(cutover).replay('dual-write', () => true)).toMatchObject({ replayed: pending, failed: 0 });
    expect([cutover.oldRows, cutover.newRows, cutover.journalSize]).toEqual([[row(2)], [row(2)], 0]);
  });

  test('whichever statement a write fails at, replay leaves both tables equal', async () => {
    for (let last = 0, isDone = false; !isDone; last++) {
      const cutover = cutoverOf(spec);
      await applyAll(cutover, insert(1));
      let sent = 0;
      const dying = mirrorOf(cutover, () => (sent++ < last ? undefined : Promise.reject(new Error('dead'))));
      isDone = await dying.apply(operation('update', { p: 1, c: 1 }, { room: 8 }), CONTEXT).then(
        () => true,
        () => false,
      );
      await mirrorOf(cutover).replay('dual-write', () => true);
      expect([cutover.newRows, cutover.journalSize]).toEqual([cutover.oldRows, 0]);
      if (isDone) expect(cutover.newRows).toEqual([row(1, 8)]);
    }
  });
});

describe('partitions', () => {
  test('a write to a registered partition is one batch to both tables', async () => {
    const cutover = cutoverOf(STRATEGIES.partitions);
    const mirror = mirrorOf(cutover);
    await mirror.apply(insert(1), CONTEXT);
    cutover.cassandra.sent.length = 0;
    await mirror.apply(insert(1), CONTEXT);
    expect(cutover.cassandra.sent).toMatchObject([
      { cql: expect.stringMatching(/^INSERT INTO ks.old .*; INSERT INTO ks.new [^;]*$/) },
    ]);
  });

  test('an older write that arrives after a delete stays deleted in a partition that it registers', async () => {
    const cutover = cutoverOf(STRATEGIES.partitions);
    const [older, deletion] = [insert(1), operation('delete', { p: 1 })];
    await applyAll(cutover, deletion, older);
    expect([cutover.oldRows, cutover.newRows]).toEqual([[], []]);
  });

  test('a new partition that would mix two old ones is refused, and a delete does not reach the other one', async () => {
    const cutover = cutoverOf({ partitionKey: ['c'], drop: ['p'] });
    await applyAll(cutover, insert(1), operation('delete', { p: 2, c: 1 }));
    await expect(applyAll(cutover, operation('insert', { p: 2, c: 1 }, { v: 0 }))).rejects.toThrow(
      'rows from two partitions',
    );
    expect([cutover.oldRows, cutover.newRows]).toEqual([[row(1)], [{ c: 1, room: 7, v: 10 }]]);
  });

  test('a copied row that loses its last cell is deleted if the old row had no row marker', async () => {
    const cutover = cutoverOf(STRATEGIES.partitions);
    const mirror = mirrorOf(cutover);
    const update = operation('update', { p: 1, c: 1 }, { v: 1 });
    await mirror.apply(update, CONTEXT);
    await mirror.apply({ ...update, kind: 'insert', timestamp: 1n }, { ...CONTEXT, alreadyWritten: 'in-old' });
    const clear = operation('update', { p: 1, c: 1 }, { v: null });
    await mirror.apply(clear, CONTEXT);
    expect([cutover.oldRows, cutover.newRows]).toEqual([[], [{ p: 1, c: 1 }]]);
    await mirror.keyOnlyRows.afterWrite(clear, 'dual-write');
    expect(cutover.newRows).toEqual([]);
  });
});

describe('rows', () => {
  const move = (room: number): Operation => operation('update', { p: 1, c: 1 }, { room });

  test('a row whose new key changes moves with its other cells, also back to a key that it had', async () => {
    const cutover = cutoverOf(STRATEGIES.rows);
    await applyAll(cutover, insert(1, 7), move(8));
    expect(cutover.newRows).toEqual([row(1, 8)]);
    await applyAll(cutover, move(7));
    expect(cutover.newRows).toEqual([row(1, 7)]);
  });

  test('a change that loses the row lock is planned again on the row as it is now', async () => {
    const cutover = cutoverOf(STRATEGIES.rows);
    await applyAll(cutover, insert(1, 7));
    const { fault, reached, thaw } = freeze((cql) => cql.includes(' IF '));
    const slow = mirrorOf(cutover, fault).apply(operation('update', { p: 1, c: 1 }, { v: 11 }), CONTEXT);
    await reached;
    await applyAll(cutover, move(8));
    thaw();
    await slow;
    expect([cutover.oldRows, cutover.newRows, cutover.journalSize]).toEqual([[row(1, 8, 11)], [row(1, 8, 11)], 0]);
  });

  test('the next writer finishes the committed change of a dead one first', async () => {
    const cutover = cutoverOf(STRATEGIES.rows);
    await applyAll(cutover, insert(1, 7));
    await expect(mirrorOf(cutover, failOn(/^(UPDATE|INSERT INTO) ks.old/)).apply(move(8), CONTEXT)).rejects.toThrow(
      'timed out',
    );
    await applyAll(cutover, operation('update', { p: 1, c: 1 }, { v: 11 }));
    expect([cutover.oldRows, cutover.newRows, cutover.journalSize]).toEqual([[row(1, 8, 11)], [row(1, 8, 11)], 0]);
  });

  test('nothing is written under an expired lease', async () => {
    const cutover = cutoverOf(STRATEGIES.rows);
    await expect(mirrorOf(cutover).apply(insert(1), { ...CONTEXT, isValid: () => false })).rejects.toThrow(
      LeaseExpired,
    );
    expect([cutover.oldRows, cutover.newRows]).toEqual([[], []]);
  });

  test('a second row with the same new key is refused until the first has moved', async () => {
    const cutover = cutoverOf({ partitionKey: ['room'], clusteringKey: [] });
    await applyAll(cutover, insert(1, 7));
    await expect(applyAll(cutover, insert(2, 7))).rejects.toThrow('would have the same key');
    await applyAll(cutover, move(8), insert(2, 7));
    expect(cutover.newRows).toEqual([row(2, 7), row(1, 8)]);
  });
});
