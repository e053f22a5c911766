import { type DualWriter, remove } from '../../../../dual-write/library';
import { TestKeyspace } from '../../../support/cassandra/keyspace';
import type { KeyChangeSpec } from '../../../support/cutover/readings';
import { RING, TestCutover } from '../../../support/cutover/test-cutover';
import { faultyClient, freeze } from '../../../support/dual-write/faulty-client';
import { untilPasses } from '../../../support/until';

const keyspace = new TestKeyspace();
const COLUMNS = '(p int, c int, d int, a int, b int, s set<int>, dropped int, PRIMARY KEY (p, c, d))';
const STRATEGIES = {
  partitions: { partitionKey: ['p', 'c'], clusteringKey: ['d'], drop: ['dropped'] },
  rows: { partitionKey: ['p'], clusteringKey: ['d', 'c'], drop: ['dropped'] },
} satisfies Record<string, KeyChangeSpec>;

const key = (c: number): { p: number; c: number; d: number } => ({ p: 0, c, d: 0 });
const where = (c: number): string => `WHERE p = 0 AND c = ${c} AND d = 0`;

class Rows {
  readonly cutover: TestCutover;
  /** The time of the writes from before the cutover. */
  readonly #time = Date.now() * 1000;

  constructor(name: string, spec: KeyChangeSpec) {
    this.cutover = new TestCutover(keyspace, name, spec);
  }

  async updated(c: number, assignment = 'a = 1'): Promise<void> {
    await keyspace.query(`UPDATE ${this.cutover.old} USING TIMESTAMP ${this.#time} SET ${assignment} ${where(c)}`);
  }

  inserted(c: number): Promise<void> {
    return this.#insert('old', c, 'a', '1');
  }

  /** As the backfill writes a row, whichever statement made it. */
  copied(c: number, { column = 'a', value = '1' } = {}): Promise<void> {
    return this.#insert('new', c, column, value);
  }

  async expectBoth(expected: number[]): Promise<void> {
    const keysIn = async (table: string): Promise<unknown[]> =>
      (await keyspace.query(`SELECT c FROM ${table}`)).map(({ c }) => c).sort();
    expect([await keysIn(this.cutover.old), await keysIn(this.cutover.new)]).toEqual([expected, expected]);
  }

  async #insert(table: 'old' | 'new', c: number, column: string, value: string): Promise<void> {
    await keyspace.query(
      `INSERT INTO ${this.cutover[table]} (p, c, d, ${column}) VALUES (0, ${c}, 0, ${value}) USING TIMESTAMP ${this.#time}`,
    );
  }
}

async function selected(writer: DualWriter, limit?: number): Promise<unknown[]> {
  return (await writer.select({ p: 0 }, { limit })).map(({ c }) => c);
}

test.concurrent.each(Object.entries(STRATEGIES))(
  '%s: a row that loses its last cell stays in the new table only if it stays in the old',
  async (name, spec) => {
    const rows = new Rows(name, spec);
    const { cutover } = rows;
    await cutover.start(COLUMNS);
    const writer = await cutover.writer(keyspace.newClient());
    for (const c of [0, 1, 2, 3]) await rows.updated(c);
    await rows.updated(4, 's = {1}');
    for (const c of [5, 6, 7]) await rows.inserted(c);
    await cutover.reach('dual-write');
    await cutover.control.buildMap(RING);

    // Cleared between the export and the import.
    for (const c of [1, 5]) await writer.update(key(c), { a: null });
    for (const c of [0, 1, 2, 3, 5, 6]) await rows.copied(c);
    await rows.copied(4, { column: 's', value: '{1}' });
    await cutover.control.reconcile();
    await rows.copied(7);
    await rows.expectBoth([0, 2, 3, 4, 5, 6, 7]);

    await cutover.reach('read-new');
    for (const c of [2, 6]) await writer.delete(key(c), { columns: ['a'] });
    await writer.update(key(4), { s: remove([1]) });
    await writer.update(key(8), { dropped: 1 });
    await rows.expectBoth([0, 3, 5, 6, 7, 8]);
    await writer.update(key(8), { dropped: null });
    await rows.expectBoth([0, 3, 5, 6, 7]);

    // A copied marker expires with the row's last cell, though the old row's own does not.
    await keyspace.query(`INSERT INTO ${cutover.new} (p, c, d) VALUES (0, 7, 0) USING TTL 1`);
    for (const c of [3, 7]) await writer.update(key(c), { a: 2 }, { ttl: 2 });
    await untilPasses(async () => {
      expect(await keyspace.query(`SELECT a FROM ${cutover.new} ${where(7)}`)).toEqual([{ a: null }]);
      await rows.expectBoth([0, 5, 6, 7]);
    });

    // The writer that would have seen this expiry is gone.
    const other = await cutover.writer(keyspace.newClient());
    await other.update(key(0), { a: 2 }, { ttl: 2 });
    await other.close();
    await untilPasses(async () => {
      for (const table of [cutover.old, cutover.new])
        expect(await keyspace.query(`SELECT a FROM ${table} ${where(0)}`)).not.toEqual([{ a: 2 }]);
    });
    expect(await selected(writer, 2)).toEqual([5, 6]);
    await rows.expectBoth([5, 6, 7]);
  },
);

test.concurrent('removing a key-only row keeps a slower write, and a row of a writer that is a phase ahead', async () => {
  const rows = new Rows('crossed', STRATEGIES.partitions);
  const { cutover } = rows;
  await cutover.start(COLUMNS);
  const real = keyspace.newClient();
  const { client, setFault } = faultyClient(real);
  const [quick, slow] = [await cutover.writer(real), await cutover.writer(client)];
  await rows.updated(1);
  await cutover.reach('dual-write');
  await cutover.control.buildMap(RING);
  await rows.copied(1);
  await cutover.reach('read-new');

  const write = freeze((cql) => cql.includes(cutover.old));
  setFault(write.fault);
  const update = slow.update(key(1), { b: 2 });
  await write.reached;
  await quick.update(key(1), { a: null });
  await rows.expectBoth([]);
  write.thaw();
  await update;
  expect(await quick.select(key(1))).toMatchObject([{ a: null, b: 2 }]);

  const read = freeze((cql) => cql.includes(cutover.new));
  setFault(read.fault);
  const select = selected(slow);
  await read.reached;
  await cutover.move('advance');
  await untilPasses(async () => expect(quick.phase).toBe('new-only'));
  await quick.insert(key(1));
  await quick.delete(key(1), { columns: ['b'] });
  await keyspace.query(`DELETE FROM ${cutover.old} ${where(1)}`);
  read.thaw();
  expect(await select).toEqual([1]);
  expect(await selected(quick)).toEqual([1]);
});

test.concurrent('a read keeps a key-only row whose batch has reached only the new table so far', async () => {
  const rows = new Rows('halfway', STRATEGIES.partitions);
  const { cutover } = rows;
  await cutover.start(COLUMNS);
  const { client, setFault } = faultyClient(keyspace.newClient());
  const writer = await cutover.writer(client);
  await cutover.reach('read-new');
  await writer.insert(key(1));
  await writer.delete(key(1));

  const time = Date.now() * 1000 + 1000;
  const insert = (table: string) =>
    keyspace.query(`INSERT INTO ${table} (p, c, d) VALUES (0, 1, 0) USING TIMESTAMP ${time}`);
  await insert(cutover.new);
  let corrections = 0;
  setFault(async (cql) => {
    if (cql.startsWith(`DELETE FROM ${cutover.new}`) && ++corrections === 6) await insert(cutover.old);
  });
  expect(await selected(writer)).toEqual([1]);
  await rows.expectBoth([1]);
});
