import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { nodetoolCommand } from '../../../../connectors/cassandra/cluster/nodetool';
import { statusOf } from '../../../../model/cutover/build-status';
import type { ClusterState } from '../../../../model/cutover/cluster-state';
import { parseCutoverJob } from '../../../../model/cutover/parse';
import { validateApproval, validateConfirmation, validateRollback } from '../../../../model/cutover/requests';
import type { OldTableWatch } from '../../../../model/cutover/saved-progress';
import type { StartedState } from '../../../../model/cutover/status';
import { EXAMPLES } from '../../../support/paths';

const DAY_MS = 86_400_000;
const EXAMPLE = join(EXAMPLES, 'cutover-readings.yaml');
const { connections: _connections, ...document } = parse(readFileSync(EXAMPLE, 'utf8'));
const job = parseCutoverJob(document);
const watch: OldTableWatch = { id: 'w', tableId: 't', ranges: 1, quietFrom: 1000, writeCounts: { a: '5', b: '8' } };
const RETIRE = { phase: 'retired', drop: 'ts_data.readings_by_month' };

/** The example in `new-only` with every gate met, but for the changes. */
function state(standing: Partial<ClusterState> = {}, rest: Partial<StartedState> = {}): StartedState {
  return {
    ...{ job, evidence: { watch }, setbacks: 0, hasPassed: true, isAtApproval: true, ...rest },
    standing: {
      ...{ phase: 'new-only', step: 's', generation: 'g', hasMoved: true, emptied: true, writers: [] },
      ...{ confirmedAt: 1000, readAt: 1000 + DAY_MS, journal: { overdue: 0, ids: [], table: 'ks.journal' } },
      oldTable: { id: 't', writeCounts: { a: '5', b: '8' } },
      ...standing,
    },
  };
}

test.each<[string, StartedState]>([
  ['writers', state({ unconfirmed: 'app-1 is still in read-new' })],
  ['journal', state({ journal: { overdue: 1, ids: ['e1'], table: 'ks.journal' } })],
  ['soak', state({ readAt: 999 + DAY_MS })],
  ['old-table-unchanged', state({ oldTable: { id: 't', writeCounts: { a: '6', b: '8' } } })],
  ['old-table-unchanged', state({}, { evidence: { watch: { ...watch, stray: 'deleted' } } })],
])('the gate %s alone refuses an approval', (name, failing) => {
  const { gates, awaitingApproval } = statusOf(failing);
  expect([awaitingApproval, gates.filter(({ met }) => !met).map((gate) => gate.name)]).toEqual([false, [name]]);
  expect(() => validateApproval(failing, RETIRE)).toThrow(`the gate ${name} is not met`);
});

test("a change in a node's count of writes is given as the reason", () => {
  const counted = state({ oldTable: { id: 't', writeCounts: { a: '6', b: '8' } } });
  expect(() => validateApproval(counted, RETIRE)).toThrow('a node has counted a write to the old table');
});

test('a node that is unreachable fails no gate', () => {
  expect(validateApproval(state({ oldTable: { id: 't', writeCounts: { a: '5' } } }), RETIRE)).toBe('retired');
});

test('a repair restarts the soak of read-new', () => {
  expect(validateApproval(state({ phase: 'read-new' }), { phase: 'new-only' })).toBe('new-only');
  const repaired = state({ phase: 'read-new' }, { evidence: { repairedAt: 2000 } });
  expect(() => validateApproval(repaired, { phase: 'new-only' })).toThrow('the soak lasts until 1970-01-02T00:00:02Z');
});

test('drop names the old table as CQL would, and nothing else passes', () => {
  expect(validateApproval(state(), { ...RETIRE, drop: 'TS_DATA."readings_by_month"' })).toBe('retired');
  for (const drop of [
    undefined,
    '',
    true,
    [RETIRE.drop],
    'ts_data.*',
    'ts_data."READINGS_BY_MONTH"',
    `${RETIRE.drop};`,
  ])
    expect(() => validateApproval(state(), { ...RETIRE, drop })).toThrow(`needs --drop ${RETIRE.drop}`);
});

test('a phase that has been reached needs no approval, and writers with leases take no confirmation', () => {
  expect(validateApproval(state(), { phase: 'read-new' })).toBeUndefined();
  expect(() => validateConfirmation(state(), { phase: 'new-only' })).toThrow('confirm a phase themselves');
});

test('a node that gives no count of writes is named, with the cause', () => {
  const uncounted = { b: 'the node does not answer' };
  expect(statusOf(state({ oldTable: { id: 't', writeCounts: { a: '5', c: '1' }, uncounted } })).warnings).toEqual([
    expect.stringMatching(
      /not counted on b \(the node does not answer\), c \(there was no count when the soak began\)/,
    ),
  ]);
});

test.each([
  [{ present: [], missing: ['by_unit'] }, 'by_unit must still be created'],
  [{ present: ['by_unit'], missing: [], unbuilt: 'b is building by_unit' }, 'b is building by_unit'],
])('the gate indexes waits while they are %j', (indexes, reason) => {
  for (const [phase, next] of [
    ['dual-write', { phase: 'read-new' }],
    ['new-only', RETIRE],
  ] as const) {
    const waiting = state({ phase, schema: { indexes, alteredColumns: [], notCopied: [] } });
    expect(() => validateApproval(waiting, next)).toThrow(`the gate indexes is not met: ${reason}`);
  }
});

test('a rollback that names its phase goes there once, and no further', () => {
  const from = (phase: ClusterState['phase'], input: unknown) => validateRollback(state({ phase }), input);
  expect(from('read-new', { phase: 'dual-write', reason: 'slow' })).toBe('dual-write');
  expect(from('dual-write', { phase: 'dual-write' })).toBeUndefined();
  expect(from('old-only', { phase: 'old-only' })).toBeUndefined();
  expect(() => from('read-new', { phase: 'old-only' })).toThrow('one phase at a time');
  expect(() => from('read-new', { phase: 'read-new' })).toThrow('cannot roll back to read-new');
  for (const input of [undefined, null, {}, { reason: 'slow' }]) expect(from('dual-write', input)).toBe('old-only');
  for (const input of ['dual-write', ['dual-write'], { to: 'dual-write' }, { phase: 'dual' }, { phase: '' }])
    expect(() => from('dual-write', input)).toThrow('rollback takes');
});

test('a rollback to the present phase is refused while an approval is leaving it', () => {
  const request = { id: 'r', kind: 'approve', phase: 'read-new', step: 's', outcome: 'pending' } as const;
  expect(() => validateRollback(state({ phase: 'dual-write' }, { request }), { phase: 'dual-write' })).toThrow(
    'still working on `approve`',
  );
});

test('a reason is short text', () => {
  for (const reason of [7, { text: 'why' }, 'x'.repeat(501)])
    expect(() => validateApproval(state(), { ...RETIRE, reason })).toThrow('reason must be text of at most 500');
});

test.each([
  [['ssh', 'ops@{host}', 'nodetool'], 3, ['ssh', 'ops@10.0.0.2', 'nodetool']],
  [['nodetool'], 3, ['nodetool', '-h', '10.0.0.2']],
  [['nodetool'], 1, ['nodetool']],
])('%j among %i nodes reaches the node that is meant', (nodetool, nodes, words) => {
  expect(nodetoolCommand(nodetool, '10.0.0.2', nodes)).toEqual(words);
});
