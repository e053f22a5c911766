import { backOffDelay } from '../../../../model/concurrency/back-off';

afterEach(() => jest.restoreAllMocks());

test('delays double from the first up to the maximum, however many retries there are', () => {
  const delays = [0, 1, 2, 3, 4, 5000].map((retries) => backOffDelay({ firstMs: 100, maxMs: 1000 }, retries));
  expect(delays).toEqual([100, 200, 400, 800, 1000, 1000]);
});

test.each([
  [0, 500],
  [0.5, 1000],
  [1, 1500],
])('with a jitter of a half, the random number %d gives %d ms', (random, delay) => {
  jest.spyOn(Math, 'random').mockReturnValue(random);
  expect(backOffDelay({ firstMs: 100, maxMs: 1000, jitter: 0.5 }, 9)).toBe(delay);
});

test('without jitter no random number is drawn, which would change the replay of a workflow', () => {
  const random = jest.spyOn(Math, 'random');
  backOffDelay({ firstMs: 100, maxMs: 1000 }, 1);
  expect(random).not.toHaveBeenCalled();
});
