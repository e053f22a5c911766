import { setImmediate as nextTurn } from 'node:timers/promises';
import { readAhead } from '../../../../model/concurrency/parallel';

async function* counting(log: string[], failAt?: number) {
  try {
    for (let item = 0; item < 4; item++) {
      await nextTurn();
      if (item === failAt) throw new Error(`no item ${item}`);
      log.push(`made ${item}`);
      yield item;
    }
  } finally {
    log.push('closed');
  }
}

test('reading ahead makes one item more than was taken, and ends its source before its reader goes on', async () => {
  const log: string[] = [];
  for await (const item of readAhead(counting(log))) {
    for (let turn = 0; turn < 5; turn++) await nextTurn();
    log.push(`used ${item}`);
    if (item === 1) break;
  }
  expect(log).toEqual(['made 0', 'made 1', 'used 0', 'made 2', 'used 1', 'closed']);
});

test('a failure ahead is met in its turn', async () => {
  const used: number[] = [];
  const read = async () => {
    for await (const item of readAhead(counting([], 2))) {
      for (let turn = 0; turn < 5; turn++) await nextTurn();
      used.push(item);
    }
  };
  await expect(read()).rejects.toThrow('no item 2');
  expect(used).toEqual([0, 1]);
});
