import { failureOf, Interruption } from '../../../../activities/temporal/failures';
import { RefusedError, SnapshotLostError, TransientError } from '../../../../model/errors/errors';

const attempt = { failures: 1, table: 'film', retryMs: 1000, scrub: (text: string) => text };

test('backs off after a transient error, and gives up at the tenth', () => {
  const failures = [1, 2, 3, 6, 9, 10].map((count) =>
    failureOf(new TransientError('timed out.'), { ...attempt, failures: count }),
  );
  expect(failures.map(({ nextRetryDelay }) => nextRetryDelay)).toEqual([1000, 2000, 4000, 30_000, 30_000, undefined]);
  expect(failures.map(({ nonRetryable }) => nonRetryable)).toEqual([false, false, false, false, false, true]);
});

test('leaves a lost snapshot to the workflow, and always continues an interrupted attempt', () => {
  expect(failureOf(new SnapshotLostError('gone'), attempt)).toMatchObject({
    type: 'SnapshotLostError',
    nonRetryable: true,
  });
  expect(failureOf(Interruption.byPause(), { ...attempt, failures: 99 }).nonRetryable).toBe(false);
});

test.each([
  ['it is empty.', 'Table film: it is empty.'],
  ['Table film: it is empty.', 'Table film: it is empty.'],
  ['The export has no table film.', 'The export has no table film.'],
  ['It clashes with table film_actor.', 'Table film: It clashes with table film_actor.'],
])('names the table once in %p', (message, expected) => {
  expect(failureOf(new RefusedError(message), attempt).message).toBe(expected);
});

test.each([
  Object.assign(new Error('write failed'), { code: 'ENOSPC' }),
  new Error('IO Error: Could not write file "x": No space left on device'),
])('says what to do about a full scratch disk: %p', (error) => {
  expect(failureOf(error, attempt)).toMatchObject({
    nonRetryable: true,
    message: expect.stringMatching(/scratch folder .* is full.*CASSFERRY_SCRATCH/),
  });
});
