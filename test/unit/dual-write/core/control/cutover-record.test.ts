import type { Client } from 'cassandra-driver';
import { DriverSession } from '../../../../../connectors/cassandra/driver/driver-session';
import { readCutover, rereadCutover } from '../../../../../dual-write/core/control/cutover-record';

function failingWith(code: number, message: string): DriverSession {
  return new DriverSession({
    execute: () => Promise.reject(Object.assign(new Error(message), { code })),
  } as unknown as Client);
}

test.each([
  [0x2200, 'table cassferry_cutovers does not exist'],
  [0x0000, 'java.lang.IllegalArgumentException: Unknown CF 4fc29b30-fd54-11f1-8518-33a7e44b9291'],
])('error %i, "%s", means no cutover only to those who have not seen one', async (code, message) => {
  expect(await readCutover(failingWith(code, message), 'ts', 'readings')).toBeUndefined();
  await expect(rereadCutover(failingWith(code, message), 'ts', 'readings')).rejects.toThrow(message);
});

test('a timeout is never taken for the lack of a cutover', async () => {
  await expect(readCutover(failingWith(0x1200, 'timed out'), 'ts', 'readings')).rejects.toThrow('timed out');
});
