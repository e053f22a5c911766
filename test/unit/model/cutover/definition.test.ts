import { primaryKeyText, withRole } from '../../../../model/cql/table-schema';
import { cutoverIdentity, defineCutover } from '../../../../model/cutover/define';
import type { CutoverJob } from '../../../../model/cutover/job';
import { parseCutoverJob } from '../../../../model/cutover/parse';
import { KEY_CHANGES } from '../../../support/cutover/readings';
import { readingsSchema } from '../../../support/cutover/readings-schema';

const { hourly } = KEY_CHANGES;

function jobOf(cutover: object): CutoverJob {
  return parseCutoverJob({ name: 'readings', target: 'ring', cutover: { from: 'ts.old', to: 'ts.new', ...cutover } });
}

describe('a cutover job', () => {
  test('has defaults, and reads durations', () => {
    expect(jobOf(hourly)).toMatchObject({ writers: 1, soakMs: 86_400_000, leaseMs: 30_000, source: 'ring' });
    expect(jobOf({ ...hourly, writers: 'manual', soak: '1h30m', lease: '1.5s' })).toMatchObject({
      writers: 'manual',
      soakMs: 5_400_000,
      leaseMs: 1500,
    });
  });

  test.each([
    [{ soak: 24 }, 'cutover.soak: 24 is not a duration'],
    [{ lease: '10ms' }, 'between 1s and 1h'],
    [{ writers: -1 }, 'cutover.writers: expected a number of application instances, or manual'],
    [{ leas: '2s' }, 'Did you mean lease?'],
    [{ to: 'TS.Old' }, 'the same table'],
    [{ to: 'new' }, 'has no keyspace'],
    [{ to: 'ts.cassferry_leases' }, 'reserved for control tables'],
  ])('with %j is refused', (change, message) => {
    expect(() => jobOf({ ...hourly, ...change })).toThrow(message);
  });

  test('keeps its identity when only its tuning changes', () => {
    const identity = cutoverIdentity(jobOf(hourly));
    expect(cutoverIdentity(jobOf({ ...hourly, writers: 5, soak: '1s', write: { concurrency: 2 } }))).toBe(identity);
    expect(cutoverIdentity(jobOf({ ...hourly, clusteringKey: ['sensor', 'measured_at'] }))).not.toBe(identity);
  });
});

describe('a definition', () => {
  test('gives the running example its key, and keeps its static', () => {
    const { columns } = defineCutover(jobOf(hourly), readingsSchema()).to;
    expect(primaryKeyText(columns)).toBe('((array_id, month_hour), sensor, measured_at)');
    expect(withRole(columns, 'static').map(({ name }) => name)).toEqual(['array_name']);
  });

  test.each([
    ['hourly', 'partitions', true],
    ['by_sensor', 'partitions', false],
    ['by_location', 'rows', false],
    ['time_first', 'rows', false],
    ['month_kept', 'rows', true],
  ] as const)('mirrors %s by %s, exclusive: %s', (name, strategy, exclusive) => {
    expect(defineCutover(jobOf(KEY_CHANGES[name]), readingsSchema())).toMatchObject({ strategy, exclusive });
  });

  test.each([
    [{ drop: ['sensor'], clusteringKey: ['measured_at'] }, {}, 'sensor cannot be dropped'],
    [{ partitionKey: ['array_name', 'month_hour'] }, {}, 'cannot depend on array_name'],
    [{ partitionKey: ['tags', 'month_hour'] }, {}, 'cannot depend on tags'],
    [{ partitionKey: ['array_id'] }, {}, 'month_hour is not part of the new key'],
    [
      { partitionKey: ['array_id', 'month_hour', 'sensor', 'measured_at'], clusteringKey: [] },
      {},
      'needs a clustering key',
    ],
    [{}, { array_name: 'list<text>' }, 'the static list array_name'],
    [{ partitionKey: ['sensor', 'month_hour'], clusteringKey: ['measured_at'] }, { sensor: 'decimal' }, 'is a decimal'],
  ])('with %j over %j is refused', (change, types, message) => {
    expect(() => defineCutover(jobOf({ ...hourly, ...change }), readingsSchema(types))).toThrow(message);
  });
});
