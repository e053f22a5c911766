import { measureChunk } from '../../../activities/analyze/measure-chunk';
import { latestAnalysis } from '../../../activities/analyze/records';
import { planRegrouping } from '../../../activities/analyze/regroup';
import { analysisSteps } from '../../../activities/analyze/steps';
import { runDirectly } from '../../../activities/context/direct-task';
import { mapInParallel } from '../../../model/concurrency/parallel';

export const ARRAYS = ['00000000-0000-4000-8000-00000000000a', '00000000-0000-4000-8000-00000000000b'];
const STATIC_ONLY_ARRAY = '00000000-0000-4000-8000-00000000000c';

export const READINGS_KEY = {
  derive: { month_hour: { truncate: 'measured_at', to: 'hour' } },
  drop: ['year', 'month'],
  partitionKey: ['array_id', 'month_hour'],
  clusteringKey: ['sensor', 'measured_at desc'],
};

/**
 * The running example, with 1,212 rows, a reading every ten minutes. The first array has 4 sensors over 48 hours of
 * March and 2 hours of April, the second 2 sensors over 1 hour, and a third has a name and no row.
 */
export async function createReadings({ name, query }): Promise<void> {
  await query(`CREATE TABLE ${name}.readings_by_month (array_id uuid, array_name text static, year int, month int,
    sensor text, measured_at timestamp, value float, unit text, location text,
    PRIMARY KEY ((array_id, year, month), sensor, measured_at)) WITH CLUSTERING ORDER BY (sensor ASC, measured_at DESC)`);
  const spans = [
    { array: ARRAYS[0], month: 3, hours: 48, sensors: 4 },
    { array: ARRAYS[0], month: 4, hours: 2, sensors: 4 },
    { array: ARRAYS[1], month: 3, hours: 1, sensors: 2 },
  ];
  const rows = spans.flatMap(({ array, month, hours, sensors }) =>
    Array.from({ length: hours * 6 * sensors }, (_, index) => {
      const time = new Date(Date.UTC(2024, month - 1, 1) + Math.floor(index / sensors) * 600_000);
      return [array, month, `s${index % sensors}`, time, index];
    }),
  );
  const insert = `INSERT INTO ${name}.readings_by_month (array_id, year, month, array_name`;
  await mapInParallel(rows, 64, (row) =>
    query(
      `${insert}, sensor, measured_at, value, unit, location) VALUES (?, 2024, ?, 'north', ?, ?, ?, 'kW', 'roof')`,
      row,
    ),
  );
  await query(`${insert}) VALUES (${STATIC_ONLY_ARRAY}, 2024, 3, 'empty')`);
}

/** Case L3, as the table `l3`: under the key (a, c) two rows collide and one has a null key. */
export async function createLossyTable({ name, query }): Promise<void> {
  await query(`CREATE TABLE ${name}.l3 (a int, b int, c text, PRIMARY KEY (a, b))`);
  for (const row of ["1, 1, 'x'", "1, 2, 'x'", '1, 3, null'])
    await query(`INSERT INTO ${name}.l3 (a, b, c) VALUES (${row})`);
}

let analyses = 0;

/** Takes an analysis's steps without Temporal. The budgets of memory can be made small. */
export async function runAnalysis(connections, subject, { heldBytes = undefined, rangeBytes = undefined } = {}) {
  const step = (name, input) =>
    runDirectly<ReturnType<typeof JSON.parse>>((task) => analysisSteps[name](connections, input, task));
  const { job, analysisId, tables } = await step('prepareAnalysis', {
    ...subject,
    analysisId: `a${1000 + analyses++}`,
  });
  let allRanges = 0;
  for (const table of tables) {
    const input = { job, analysisId, table };
    for (let chunk = 0; chunk < table.chunks; chunk++) {
      // Under a small budget it runs twice at once, as an attempt beside its own retry.
      const attempt = () => runDirectly((task) => measureChunk(connections, { ...input, chunk }, task, heldBytes));
      await Promise.all([attempt(), heldBytes && attempt()]);
    }
    const { ranges } = await runDirectly((task) => planRegrouping(connections, input, task, rangeBytes));
    for (let range = 0; range < ranges; range++) await step('regroupRange', { ...input, range });
    allRanges += ranges;
  }
  const finish = () => step('finishAnalysis', { job, analysisId, tables: tables.length });
  const figures = await finish();
  const stored = await latestAnalysis(await connections.staging(job), job.name);
  const [table] = stored.tables;
  const key = (wanted: string) => table.keys.find(({ kind, primaryKey }) => wanted === kind || wanted === primaryKey);
  return { figures, stored, table, key, finish, ranges: allRanges, best: table.keys[table.recommendation?.key] };
}
