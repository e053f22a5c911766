import { firstState, type RunState, upgradeState } from '../../../../workflows/run/run-state';

const carried = (kept: object): RunState => ({ ...firstState({ name: 'rekey' }), kept });

test("a verification's counts that release 0.1.0 saved are read under their own key", () => {
  const counts = { value: { missing: 1, extra: 0, different: 2 } };
  const upgraded = upgradeState(carried({ 'work/found': counts, 'work/mending': {} }));
  expect(upgraded).toEqual(carried({ 'work/differences': counts, 'work/mending': {} }));
});

test.each([{}, { stray: 'written' }])('the result %j of a scan of the old table keeps its key', (value) => {
  const kept = { 'work/found': { value } };
  expect(upgradeState(carried(kept))).toEqual(carried(kept));
});
