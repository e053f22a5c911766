/** The running example, with three collections added, and the key changes that the tests put it through. */
import { types } from 'cassandra-driver';
import type { CutoverDocument } from '../../../model/cutover/parse';

export const READINGS = `(array_id uuid, array_name text static, year int, month int, sensor text, measured_at timestamp,
  value float, unit text, location text, tags set<text>, limits map<text, int>, notes list<text>,
  PRIMARY KEY ((array_id, year, month), sensor, measured_at)) WITH CLUSTERING ORDER BY (sensor ASC, measured_at DESC)`;

export type KeyChangeSpec = Omit<CutoverDocument['cutover'], 'from' | 'to'>;

const HOUR = { month_hour: { truncate: 'measured_at', to: 'hour' } } as const;

export const KEY_CHANGES = {
  hourly: {
    derive: HOUR,
    drop: ['year', 'month'],
    partitionKey: ['array_id', 'month_hour'],
    clusteringKey: ['sensor', 'measured_at desc'],
  },
  by_location: {
    partitionKey: ['array_id', 'year', 'month', 'location'],
    clusteringKey: ['sensor', 'measured_at desc'],
  },
  by_sensor: { partitionKey: ['array_id', 'year', 'month', 'sensor'], clusteringKey: ['measured_at'] },
  time_first: { partitionKey: ['array_id', 'year', 'month'], clusteringKey: ['measured_at', 'sensor'] },
  month_kept: { derive: HOUR, partitionKey: ['array_id', 'month_hour'], clusteringKey: ['sensor', 'measured_at desc'] },
} satisfies Record<string, KeyChangeSpec>;

export type Month = { array_id: types.Uuid; year: number; month: number };
export type RowKey = Month & { sensor: string; measured_at: Date };

export function newMonth(): Month {
  return { array_id: types.Uuid.random(), year: 2024, month: 3 };
}

export function at(hour: number, minute = 0): Date {
  return new Date(Date.UTC(2024, 2, 1, hour, minute));
}

export function rowKey(month: Month, sensor: string, hour: number, minute = 0): RowKey {
  return { ...month, sensor, measured_at: at(hour, minute) };
}

export const IN_MONTH = 'WHERE array_id = ? AND year = ? AND month = ?';
