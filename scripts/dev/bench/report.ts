import { count } from '../../../model/text/counts';
import { bytes } from '../../cli/terminal/text';
import type { Comparison } from './legs/leg';
import { markdownTable } from './measure/markdown-table';
import { quantile } from './measure/quantile';
import type { Run } from './results';

const HEADINGS = [
  ...['leg', 'contender', 'rows', 'runs', 'seconds', 'rows/s', 'client CPU s', 'server CPU s', 'peak memory'],
  ...['ratio', 'must reach', 'aim'],
];

/** Each contender's medians, and the subject's ratio against its goal. */
export function comparisonTable(comparisons: readonly Comparison[], runs: readonly Run[]): string[] {
  const rows = comparisons.flatMap((comparison) =>
    [comparison.subject, ...comparison.peers].flatMap((contender) => {
      const own = runsOf(runs, comparison.name, contender.name);
      if (own.length === 0) return [];
      const ratios = contender === comparison.subject ? verdict(comparison, runs) : [];
      return [[comparison.name, contender.name, count(comparison.set.rows), ...medians(own), ...ratios]];
    }),
  );
  return rows.length > 0 ? markdownTable(HEADINGS, rows) : [];
}

function runsOf(runs: readonly Run[], leg: string, contender: string): Run[] {
  return runs.filter((run) => run.leg === leg && run.contender === contender);
}

function median(runs: readonly Run[], figure: (run: Run) => number): number {
  return quantile(runs.map(figure), 0.5);
}

function rateOf(runs: readonly Run[]): number {
  return median(runs, ({ rows, seconds }) => rows / seconds);
}

function medians(runs: readonly Run[]): string[] {
  return [
    `${runs.length}${runs[0]?.stored ? ', stored' : ''}`,
    median(runs, ({ seconds }) => seconds).toFixed(1),
    count(Math.round(rateOf(runs))),
    median(runs, ({ clientCpu }) => clientCpu).toFixed(1),
    median(runs, ({ serverCpu }) => Object.values(serverCpu).reduce((sum, cpu) => sum + cpu, 0)).toFixed(1),
    bytes(median(runs, ({ peakBytes }) => peakBytes)),
  ];
}

function verdict({ name, subject, peers, goal: { against, must, aim } }: Comparison, runs: readonly Run[]): string[] {
  const [fastest] = (against ? [against.contender] : peers.map((peer) => peer.name))
    .map((contender) => ({ contender, rate: rateOf(runsOf(runs, against?.leg ?? name, contender)) }))
    .filter(({ rate }) => rate > 0)
    .sort((a, b) => b.rate - a.rate);
  if (!fastest) return [`needs ${against?.leg ?? against?.contender ?? 'a peer'}`];
  const ratio = rateOf(runsOf(runs, name, subject.name)) / fastest.rate;
  const check = (goal: number | undefined): string => (goal ? `${goal}: ${ratio >= goal ? 'met' : 'missed'}` : '');
  return [`${ratio.toFixed(2)} × ${against?.leg ?? fastest.contender}`, check(must), check(aim)];
}
