import { setTimeout as sleep } from 'node:timers/promises';
import { ExpiryTimers } from '../../../../dual-write/core/expiry-timers';
import { until } from '../../../support/until';

test('rows that expire together are all checked, a few at a time', async () => {
  const checked = new Set();
  let [running, most] = [0, 0];
  const timers = new ExpiryTimers(async (key) => {
    most = Math.max(most, ++running);
    await sleep(1);
    running--;
    checked.add(key);
    return Number.POSITIVE_INFINITY;
  });
  for (let id = 0; id < 500; id++) timers.add(new Map([['id', Buffer.from(String(id))]]), Date.now());
  await until(() => checked.size === 500);
  timers.stop();
  expect(most).toBeLessThanOrEqual(16);
});
