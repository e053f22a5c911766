import { NamedConnections } from '../../../model/connections/named-connections';
import { defaultSlots } from '../../../workers/slots';
import { ownTaskQueue } from '../../../workers/task-queue';

const GB = 2 ** 30;

test.each([
  [1, 8 * GB, 2],
  [64, 256 * GB, 4],
  [8, GB, 2],
  [8, GB / 4, 1],
])('gives a worker with %i cores and %i bytes %i slots', (cores, memory, slots) => {
  expect(defaultSlots(cores, memory)).toBe(slots);
});

test("derives a command's queue from the job's name and addresses, and not from passwords", () => {
  const queue = (name: string, db: string): string =>
    ownTaskQueue(
      name,
      new NamedConnections({ db, other: 'postgres://app:${UNSET}@far/x' }, { folder: '.', environment: {} }),
    );
  const usual = queue('films', 'postgres://app:first-secret@db/shop');
  expect(usual).toMatch(/^cassferry-films-[0-9a-f]{16}$/);
  expect(queue('films', 'postgres://app:second-secret@db/shop')).toBe(usual);
  expect(queue('films', 'postgres://app:first-secret@db2/shop')).not.toBe(usual);
  expect(queue('actors', 'postgres://app:first-secret@db/shop')).not.toBe(usual);
});
