import * as workflows from '../../../workflows';
import { readFixture, recordedReleases, replayErrors } from '../../support/fixtures';

const releases = recordedReleases();

test.each(releases)('the workflows can continue the runs of release %s', async (release) => {
  expect(await replayErrors(readFixture(release, 'histories'))).toEqual([]);
});

test('every workflow has a recorded history', () => {
  const ids = releases.flatMap((release) => Object.keys(readFixture(release, 'histories')));
  expect(new Set(ids.map((id) => id.split('/')[0]))).toEqual(new Set(Object.keys(workflows)));
});

test('a history that took another step does not replay', async () => {
  const [run] = readFixture(releases[0], 'histories')['exportTables/films'];
  const other = JSON.parse(JSON.stringify(run).replace('"name":"sealTable"', '"name":"anotherStep"'));
  expect(await replayErrors({ 'exportTables/films': [other] })).toEqual([expect.stringMatching(/nondeterminism/i)]);
});
