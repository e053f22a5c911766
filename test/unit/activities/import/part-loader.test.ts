import { runDirectly } from '../../../../activities/context/direct-task';
import { PartLoader } from '../../../../activities/import/part-loader';
import { RowBlock } from '../../../../connectors/rows/row-block';
import { RowShape } from '../../../../connectors/rows/row-shape';
import { MetadataMapper } from '../../../../model/mapping/metadata-mapper';
import { TimeSheet } from '../../../../model/task/time-sheet';

const NOW = 1000;
const shape = new RowShape([{ name: 'id', role: 'partition', type: { kind: 'int' }, descending: false }]);
const layout = { columns: [], sideColumns: [], uniqueKeys: [] };

/** Six rows, of which the second has expired. */
function blockAt(firstRow) {
  const block = new RowBlock(shape, new MetadataMapper(layout, { columns: [] }), firstRow, 6);
  for (let row = 0; row < 6; row++) {
    block.out.int(4).int(firstRow + row);
    block.endRow(1n, row === 1 ? NOW - 1 : 0, undefined);
  }
  return block;
}

/** Loads two blocks through a writer that stores nothing until the test completes one of its groups of three rows. */
function load({ checkpoint = 0, refuses = [] as number[] } = {}) {
  const groups: (() => void)[] = [];
  const checkpoints: (number | undefined)[] = [];
  const calls: string[] = [];
  const writer = {
    now: () => NOW,
    flush: async () => {},
    async write(block, order, tracker) {
      for (let first = 0; first < order.length; first += 3) {
        const rows = [...order.subarray(first, first + 3)];
        const complete = await tracker.begin(block, rows.length);
        calls.push(`send ${rows.map((row) => block.firstRow + row)}`);
        const refused = rows.filter((row) => refuses.includes(block.firstRow + row)).map((row) => [row, 'too large']);
        const expired = rows.filter((row) => block.hasExpired(row, NOW)).length;
        groups.push(() => complete({ written: rows.length - expired - refused.length, expired, refused }, 0));
      }
    },
  };
  return runDirectly(
    async (task) => {
      const loader = new PartLoader(writer, async () => void calls.push('lease'), new TimeSheet(), task);
      for (const firstRow of [0, 6]) await loader.load(blockAt(firstRow), Uint32Array.of(0, 1, 2, 3, 4, 5));
      return { loader, groups, checkpoints, calls };
    },
    {
      checkpoint,
      advance: (progress) => checkpoints.push(progress?.checkpoint),
      pace: async (rows) => void calls.push(`pace ${rows}`),
    },
  );
}

test('the checkpoint passes a group only when all groups before it are stored', async () => {
  const { loader, groups, checkpoints } = await load();
  expect([checkpoints, loader.written]).toEqual([[], 0]);
  for (const group of [1, 0, 3, 2]) groups[group]?.();
  expect(checkpoints).toEqual([0, 6, 6, 12]);
  expect(loader).toMatchObject({ written: 10, expired: 2 });
});

test('a refused row is recorded by its number in the part, and the checkpoint stops before its group', async () => {
  const { loader, groups, checkpoints } = await load({ refuses: [8] });
  for (const complete of groups) complete();
  expect(checkpoints).toEqual([3, 6, 6, 6]);
  expect([...loader.refused]).toEqual([[8, { reason: 'too large' }]]);
  expect(loader).toMatchObject({ written: 9, expired: 2, refusedKeys: [expect.any(String)] });
});

test('a retry counts the rows before its checkpoint, and sends the rest after the rate limit and the lease', async () => {
  const { loader, groups, calls } = await load({ checkpoint: 8 });
  for (const complete of groups) complete();
  expect(calls).toEqual(['pace 3', 'lease', 'send 8,9,10', 'pace 1', 'lease', 'send 11']);
  expect(loader).toMatchObject({ written: 10, expired: 2 });
});
