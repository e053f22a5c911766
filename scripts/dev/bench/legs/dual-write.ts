import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { types } from 'cassandra-driver';
import { CutoverControl } from '../../../../activities/cutover/control/cutover-control';
import type { Cluster } from '../../../../connectors/cassandra/cluster/cluster';
import { createDualWriter, type DualWriter } from '../../../../dual-write/library';
import { type CutoverDocument, parseCutoverJob } from '../../../../model/cutover/parse';
import { markdownTable } from '../measure/markdown-table';
import { quantile } from '../measure/quantile';

const COLUMNS = `(array_id uuid, array_name text static, year int, month int, sensor text, measured_at timestamp, value float,
  unit text, location text, PRIMARY KEY ((array_id, year, month), sensor, measured_at))`;
const CLUSTERING = ['sensor', 'measured_at desc'];

export interface Latency {
  readonly call: string;
  readonly p50: number;
  readonly p99: number;
  /** Its p50 over that of the plain write. */
  readonly ratio: number;
}

type Row = Record<string, unknown>;

/** Milliseconds for each kind of insert, one call at a time. The kinds alternate, so that noise hits them alike. */
export async function benchDualWrite(cluster: Cluster, calls: number): Promise<Latency[]> {
  const keyspace = `bench_${randomBytes(4).toString('hex')}`;
  const { client } = cluster;
  const writers: DualWriter[] = [];
  const writerOf = async (name: string, key: Omit<CutoverDocument['cutover'], 'from' | 'to'>): Promise<DualWriter> => {
    const cutover = { from: `${keyspace}.${name}`, to: `${keyspace}.${name}_new`, writers: 0, ...key };
    const job = parseCutoverJob({ name, target: 'ring', cutover });
    const control = new CutoverControl(cluster, job);
    await cluster.query(`CREATE TABLE ${cutover.from} ${COLUMNS}`);
    const { step } = await control.setUp();
    while ((await control.writers()).unconfirmed) await sleep(200);
    await control.advance(step);
    const writer = await createDualWriter({ client, keyspace, name });
    writers.push(writer);
    return writer;
  };

  await cluster.query(
    `CREATE KEYSPACE ${keyspace} WITH replication = {'class': 'SimpleStrategy', 'replication_factor': 1}`,
  );
  try {
    await cluster.query(`CREATE TABLE ${keyspace}.plain ${COLUMNS}`);
    const hourly = await writerOf('hourly', {
      derive: { month_hour: { truncate: 'measured_at', to: 'hour' } },
      drop: ['year', 'month'],
      partitionKey: ['array_id', 'month_hour'],
      clusteringKey: CLUSTERING,
    });
    const moving = await writerOf('moving', {
      partitionKey: ['array_id', 'year', 'month', 'location'],
      clusteringKey: CLUSTERING,
    });
    const insert = `INSERT INTO ${keyspace}.plain (${Object.keys(rowOf(0))}) VALUES (?, ?, ?, ?, ?, ?, ?, ?)`;
    return await measure(calls, {
      'plain insert': (row) => client.execute(insert, Object.values(row), { prepare: true }),
      'dual insert': (row) => hourly.insert(row),
      'dual insert that repeats a static': (row) => hourly.insert({ ...row, array_name: 'north' }),
      'dual insert, a regular column in the new key': (row) => moving.insert(row),
    });
  } finally {
    for (const writer of writers) await writer.close();
    await cluster.query(`DROP KEYSPACE ${keyspace}`);
  }
}

const ARRAY = types.Uuid.random();

/** A reading every 6 seconds, so that one call in 600 opens a new partition. */
function rowOf(index: number): Row {
  const key = { array_id: ARRAY, year: 2024, month: 1, sensor: `s${index % 10}` };
  return {
    ...key,
    measured_at: new Date(Date.UTC(2024, 0, 1) + index * 6000),
    value: index,
    unit: 'C',
    location: 'roof',
  };
}

async function measure(calls: number, kinds: Record<string, (row: Row) => Promise<unknown>>): Promise<Latency[]> {
  const series = Object.entries(kinds).map(([call, send]) => ({ call, send, times: [] as number[] }));
  const BLOCK = 100;
  // The first half warms up both runtimes.
  for (let first = 0; first < calls * 2; first += BLOCK) {
    for (const { send, times } of series) {
      for (let index = first; index < first + BLOCK; index++) {
        const row = rowOf(index);
        const began = performance.now();
        await send(row);
        if (index >= calls) times.push(performance.now() - began);
      }
    }
  }
  const plain = quantile(series[0]?.times ?? [], 0.5);
  return series.map(({ call, times }) => ({
    call,
    p50: quantile(times, 0.5),
    p99: quantile(times, 0.99),
    ratio: quantile(times, 0.5) / plain,
  }));
}

export function latencyTable(latencies: readonly Latency[]): string[] {
  return markdownTable(
    ['call', 'p50 ms', 'p99 ms', 'p50 against plain'],
    latencies.map(({ call, p50, p99, ratio }) => [call, p50.toFixed(2), p99.toFixed(2), `${ratio.toFixed(1)}x`]),
  );
}
