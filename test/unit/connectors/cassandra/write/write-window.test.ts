import { WriteWindow } from '../../../../../connectors/cassandra/write/write-window';

/** Keeps the window full against a server that answers `capacity` writes at once in 10 ms, and queues the rest. */
async function sizeAfter(window, capacity, writes) {
  let admitted = 0;
  for (let waiting = 0; waiting < writes + 600; waiting++) window.acquire(1).then(() => admitted++);
  for (let done = 0; done < writes; done++) {
    await Promise.resolve();
    expect(admitted - done).toBeLessThanOrEqual(512);
    window.succeeded(10 * Math.max(1, (admitted - done) / capacity));
    window.release(1);
  }
  return window.size;
}

test('the window follows what the cluster can take', async () => {
  const [small, large] = [await sizeAfter(new WriteWindow(), 4, 3000), await sizeAfter(new WriteWindow(), 100, 3000)];
  expect(small).toBeLessThan(40);
  expect(large).toBeGreaterThan(70);
});

test('writes that fail together halve it once', () => {
  const window = new WriteWindow();
  const sentAt = performance.now() - 1;
  for (let write = 0; write < 5; write++) window.failed(sentAt);
  expect(window.size).toBe(4);
});

test('a write that is larger than the window goes alone', async () => {
  const window = new WriteWindow();
  const order = [];
  await window.acquire(1);
  const waiting = [100, 1].map((weight) => window.acquire(weight).then(() => order.push(weight)));
  window.release(1);
  await waiting[0];
  expect(order).toEqual([100]);
});
