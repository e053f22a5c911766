import { runDirectly } from '../../../../../activities/context/direct-task';
import { cassandraFailure } from '../../../../../connectors/cassandra/cluster/failure';
import { evenRange, Ring } from '../../../../../connectors/cassandra/cluster/ring';
import { ERROR_CODES } from '../../../../../connectors/cassandra/cql/errors';
import { MetadataReader } from '../../../../../connectors/cassandra/scan/metadata-reader';
import { scanPages } from '../../../../../connectors/cassandra/scan/scan-pages';
import { ServerError } from '../../../../../connectors/cassandra/wire/protocol';
import type { TableSchema } from '../../../../../model/cql/table-schema';
import { RefusedError, TransientError } from '../../../../../model/errors/errors';
import { ByteWriter } from '../../../../../model/values/byte-writer';
import { joinCells } from '../../../../../model/values/elements';
import { encodeInt32, encodeInt64 } from '../../../../../model/values/scalars';

jest.mock('node:timers/promises', () => ({ setTimeout: async () => {} }));

const table: TableSchema = {
  keyspace: 'k',
  table: 't',
  options: {},
  columns: [
    { name: 'id', type: { kind: 'int' }, role: 'partition', descending: false },
    { name: 'v', type: { kind: 'int' }, role: 'regular', descending: false },
  ],
};
const replica = { host: 'replica', port: 1 };
const page = (rowCount: number, state?: string, rowBytes = 10) => ({
  rowCount,
  columnCount: 1,
  cells: Buffer.alloc(rowCount * rowBytes),
  pagingState: state && Buffer.from(state),
});
const fault = (code: number, message = 'no') =>
  new ServerError(new ByteWriter().int(code).shortBytes(Buffer.from(message)).finish());

/** Scans a cluster that gives these answers in turn, and the last one for ever. */
async function scan(answers, request = {}) {
  const asked = [];
  const cluster = {
    majorVersion: 5,
    ring: async () => new Ring([{ token: 0n, replicas: [replica] }]),
    failure: (error) => cassandraFailure(error, { name: 'ring', address: 'nowhere' }),
    wire: {
      prepare: async (cql) => ({ cql }),
      async execute({ cql }, _values, { pageSize, pagingState, replicas }) {
        const answer = answers[asked.length] ?? answers.at(-1);
        asked.push({ cql, pageSize, state: pagingState?.toString(), replicas });
        if (answer instanceof Error) throw answer;
        return answer;
      },
    },
  };
  const pages = [];
  await runDirectly(async (task) => {
    for await (const one of scanPages(cluster, { table, selectors: ['id'], range: evenRange(0, 1), ...request }, task))
      pages.push(one);
  });
  return { asked, pages, sizes: asked.map(({ pageSize }) => pageSize) };
}

describe('a scan', () => {
  test('does not mistake a result other than rows for its last page', async () => {
    const noRows = { ...page(0), columnCount: 0 };
    expect((await scan([page(1, 'a'), noRows, page(2)])).pages.map(({ rowCount }) => rowCount)).toEqual([1, 2]);
    await expect(scan([page(1, 'a'), noRows])).rejects.toThrow(TransientError);
  });

  test('G4: continues past an empty page, reads from a replica, and resumes from any position', async () => {
    const { pages, asked } = await scan([page(1, 'a'), page(0, 'b'), page(1)]);
    expect(pages.map(({ rowCount }) => rowCount)).toEqual([1, 0, 1]);
    expect(asked.map(({ state }) => state)).toEqual([undefined, 'a', 'b']);
    expect(asked[0].replicas).toEqual([replica]);
    expect(pages[2].position).toBeUndefined();
    const resumed = await scan([page(1)], { resume: JSON.parse(JSON.stringify(pages[1].position)) });
    expect(resumed.asked[0].state).toBe('b');
  });

  test('grows its pages for narrow rows, and shrinks them for wide ones', async () => {
    const { sizes } = await scan([page(8, 'a'), page(64, 'b'), page(512, 'c'), page(3, 'd', 1 << 20), page(0)]);
    expect(sizes).toEqual([8, 64, 512, 4096, 2]);
  });

  test('retries with a smaller page after a timeout, and grows back slowly', async () => {
    const { sizes, asked } = await scan([page(8, 'a'), fault(ERROR_CODES.readTimeout), page(16, 'b'), page(0)]);
    expect(sizes).toEqual([8, 64, 16, 20]);
    expect(asked[2].state).toBe('a');
  });

  test('fails when the errors persist, and at once when the statement is refused', async () => {
    await expect(scan([fault(ERROR_CODES.overloaded)])).rejects.toThrow(TransientError);
    await expect(scan([fault(ERROR_CODES.invalid), page(0)])).rejects.toThrow(RefusedError);
  });

  test('retries with smaller pages after too many tombstones, and names the cause if that does not help', async () => {
    const tombstones = fault(ERROR_CODES.readFailure, 'Operation failed: READ_TOO_MANY_TOMBSTONES');
    expect((await scan([tombstones, page(1)])).sizes).toEqual([8, 2]);
    await expect(scan([tombstones])).rejects.toThrow(/k\.t cannot be read .* tombstone_failure_threshold/);
  });

  test('drops its filter after a failure', async () => {
    const filter = { query: 'v = ?', params: [encodeInt32(1)] };
    const { asked } = await scan([fault(ERROR_CODES.readTimeout), page(0)], { filter });
    expect(asked.map(({ cql }) => cql.includes('v = ?'))).toEqual([true, false]);
  });

  test('reads a page again if its TTLs may count from the second before its read time', async () => {
    const reader = new MetadataReader(table, table.columns, 'elements');
    const readAt = (milliseconds: bigint, ttl: Buffer | null) => ({
      ...page(1),
      columnCount: 5,
      cells: joinCells([encodeInt32(1), encodeInt32(1), encodeInt64(1n), ttl, encodeInt64(milliseconds)]),
    });
    const [unsure, sure] = [readAt(5000n, encodeInt32(60)), readAt(5999n, encodeInt32(59))];
    expect([unsure, sure, readAt(5000n, null)].map((one) => reader.needsRereading(one, 20))).toEqual([
      true,
      false,
      false,
    ]);
    const { pages } = await scan([unsure, sure], { needsRereading: (one) => reader.needsRereading(one, 20) });
    expect(pages.map(({ cells }) => cells)).toEqual([sure.cells]);
  });
});
