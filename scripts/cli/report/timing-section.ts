import type { PhaseTiming } from '../../../activities/report/inputs/timing';
import { TIME_USES, type TimeUse } from '../../../model/task/time-sheet';
import { count, counted, duration, sumOf } from '../../../model/text/counts';
import { bar, padded, wideChart } from './charts';
import { type Content, grid, html, leftOut, type Markup, note, section } from './markup';

const MAX_TABLES = 15;
const USES: Readonly<Record<TimeUse, string>> = {
  source: 'Waiting for the source',
  staging: 'Waiting for staging',
  target: 'Waiting for Cassandra',
  held: 'Paused or rate-limited',
  worker: "The worker's own work (CPU)",
  interrupted: 'In interrupted attempts, whose rows were kept',
};
const PHASES = {
  export: { title: 'Export', task: 'chunk' },
  import: { title: 'Import', task: 'part' },
} as const;

function time(milliseconds: number): string {
  if (milliseconds < 1000) return `${Number(milliseconds.toPrecision(3))} ms`;
  return milliseconds < 10_000 ? `${(milliseconds / 1000).toFixed(1)} s` : duration(milliseconds / 1000);
}

export function timingSection(phase: keyof typeof PHASES, timing: PhaseTiming | undefined): Content {
  if (!timing) return undefined;
  const { title, task } = PHASES[phase];
  const { rows, elapsedMs, activeMs, rowsPerSecond, durations } = timing;
  return section(
    phase,
    title,
    html`<p>${counted(rows, 'row')} in ${time(elapsedMs)}, from ${timing.startedAt}. Tasks ran for ${time(activeMs)} of that, at ${count((rows * 1000) / activeMs)} rows per second.</p>`,
    wideChart({
      title: 'Throughput over time, in rows per second',
      values: rowsPerSecond,
      edge: (bins) => time((elapsedMs * bins) / rowsPerSecond.length),
    }),
    html`<h3>Where the time went</h3>`,
    spentTable(timing),
    durations.length > 0 && [
      html`<h3>Durations and skew of ${task}s</h3>`,
      wideChart({
        title: `The number of ${task}s, by duration`,
        values: padded(durations.map(({ tasks }) => tasks)),
        edge: (bins) => time((durations[0]?.upToMs ?? 0) * 2 ** (bins - 1)),
      }),
      skewTable(timing, task),
    ],
  );
}

function spentTable({ spentMs }: PhaseTiming): Content {
  const uses = TIME_USES.flatMap((use) => (spentMs[use] === undefined ? [] : [{ use, spent: spentMs[use] }]));
  const all = sumOf(uses, ({ spent }) => spent);
  if (all === 0) return note('It was not recorded.');
  const rows = uses.map(({ use, spent }) => [
    USES[use],
    bar(spent / all),
    time(spent),
    `${count((100 * spent) / all)}%`,
  ]);
  return [
    grid(['Spent on', '', 'Time', 'Share'], rows, 2),
    note(
      'Times are summed over tasks, which run in parallel. Time counts as waiting only while the worker process is idle. ' +
        "Time spent in a driver, in another task or waiting for a CPU core counts as the worker's own work.",
    ),
  ];
}

function skewTable({ tables }: PhaseTiming, task: string): Markup {
  const rows = [...tables]
    .sort((a, b) => b.slowestMs - a.slowestMs)
    .slice(0, MAX_TABLES)
    .map((table) => [
      ...[table.name, table.tasks, time(table.medianMs), time(table.slowestMs), `${task} ${table.slowestTask}`],
      ...[table.timeSkew, table.rowSkew].map((skew) => `${skew.toFixed(1)}×`),
    ]);
  return html`${grid(['Table', `Finished ${task}s`, 'Median time', 'Longest time', `Slowest ${task}`, 'Time skew', 'Row skew'], rows)}
${leftOut(tables.length, MAX_TABLES, 'table')}${note(`Skew is the slowest or the largest ${task} divided by the mean, so 1.0× is even.`)}`;
}
