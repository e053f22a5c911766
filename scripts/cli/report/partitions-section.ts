import type { Report } from '../../../activities/report/report';
import { type KeyKind, lossesOf, MEASURES, type Measure } from '../../../model/analysis/result';
import { count, counted } from '../../../model/text/counts';
import { decimalBytes } from '../terminal/text';
import { columnChart, compact, padded } from './charts';
import { type Content, html, leftOut, type Markup, note, section } from './markup';

type Analysis = NonNullable<Report['analysis']>;
type Table = Analysis['tables'][number];
type Key = Table['keys'][number];

const MAX_TABLES = 20;
const TITLES: Partial<Record<KeyKind, string>> = { today: "today's key", job: "the job's key" };

export function partitionsSection(analysis: Analysis | undefined): Markup {
  const content = analysis
    ? histograms(analysis)
    : note(html`The job has no analysis. Run <code>cassferry analyze</code>, then run the report again.`);
  return section('partitions', 'Partition sizes', content);
}

function histograms({ analysisId, settings, tables }: Analysis): Content {
  const { growth, maxCells, maxBytes } = settings;
  const limits = { rows: Number.POSITIVE_INFINITY, cells: maxCells, bytes: maxBytes };
  const oversized = ({ keys }: Table): number => Number(keys.some((key) => TITLES[key.kind] && !key.fits));
  const shown = [...tables].sort((a, b) => oversized(b) - oversized(a) || b.rows - a.rows).slice(0, MAX_TABLES);
  return [
    note(
      `From the analysis ${analysisId}. A partition may hold ${count(maxCells)} cells and ${decimalBytes(maxBytes)}` +
        `${growth > 1 ? `, with ${growth} times the data` : ''}. Red columns are already over a limit.`,
    ),
    shown.map(({ name, keys, recommendation }) =>
      keys.map((key, index) => {
        const titles = [TITLES[key.kind], index === recommendation?.key && 'recommended'].filter(Boolean);
        const charts = () => MEASURES.map((measure) => histogram(key, measure, limits[measure]));
        return (
          titles.length > 0 &&
          html`<h3>${name}: ${key.primaryKey}, ${titles.join(', ')}</h3><p>${verdict(key)}</p><div class="charts">${charts()}</div>`
        );
      }),
    ),
    leftOut(tables.length, MAX_TABLES, 'table'),
  ];
}

function verdict(key: Key): Markup {
  const { partitions, rows, bytes } = key.measured;
  const basis = key.accuracy === 'sampled' ? 'Estimated from a sample' : 'Measured';
  const problems = [
    ...(key.fits ? [] : [`${counted(key.oversized, 'partition')} would be too large`]),
    ...lossesOf(key),
  ];
  return html`${basis}: ${counted(partitions, 'partition')}, of at most ${counted(rows.max, 'row')} and ${decimalBytes(bytes.max)}. ${problems.map((problem) => html`<span class="bad">${problem}.</span> `)}`;
}

function histogram(key: Key, measure: Measure, limit: number): Markup {
  const bins = key.histograms[measure];
  const power = (upTo: number): number => Math.round(Math.log2(Math.max(1, upTo)));
  const first = power(bins[0]?.upTo ?? 1);
  const values: number[] = Array.from({ length: power(bins.at(-1)?.upTo ?? 1) - first + 1 }, () => 0);
  for (const { upTo, partitions } of bins)
    values[power(upTo) - first] = (values[power(upTo) - first] ?? 0) + partitions;
  const edge = (columns: number): number => Math.floor(2 ** (first + columns - 1));
  return columnChart({
    title: `Partitions, by ${measure}`,
    width: 340,
    values: padded(values),
    edge: (columns) => (measure === 'bytes' ? decimalBytes : compact)(edge(columns)),
    safeColumns: values.filter((_, column) => edge(column) < limit).length,
  });
}
