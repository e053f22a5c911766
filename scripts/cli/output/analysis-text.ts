/** An analysis for a terminal. */

import {
  type AnalysisFigures,
  type ExampleKey,
  type KeyFigures,
  lossesOf,
  MEASURES,
  type StoredKey,
  type TableFigures,
} from '../../../model/analysis/result';
import type { AnalysisSettings } from '../../../model/job/analysis-options';
import { count, counted } from '../../../model/text/counts';
import { decimalBytes, indented, printable, shortened, table } from '../terminal/text';

type Key = KeyFigures & Partial<StoredKey>;

export function analysisLines({ tables, settings, location }: AnalysisFigures<Key>, isCutover: boolean): string[] {
  const blocks = tables.flatMap((one) => [
    headline(one, settings),
    indented(keyList(one)),
    ['In one partition, now:', ...indented(sizeTable(one.keys, 'measured'))],
    settings.growth > 1
      ? [`In one partition, with ${settings.growth} times the data:`, ...indented(sizeTable(one.keys, 'projected'))]
      : [],
    notesOf(one, isCutover),
    advice(one, isCutover),
  ]);
  const isEstimated = tables.some(({ keys }) => keys.some(({ accuracy }) => accuracy !== 'exact'));
  const closing = [
    ...(isEstimated || settings.growth > 1 ? ['A figure with ~ is an estimate.'] : []),
    `The full analysis is in ${location}`,
  ];
  return [...blocks, closing]
    .filter((block) => block.length > 0)
    .flatMap((block, index) => (index > 0 ? ['', ...block] : block))
    .map(printable);
}

function headline(one: TableFigures<Key>, { growth, maxCells, maxBytes, sample }: AnalysisSettings): string[] {
  const basis = {
    scan: 'a full scan',
    sample: `a sample of ${Number((sample * 100).toPrecision(6))}% of the ring, which may have missed the largest partition`,
    export: `export ${one.exportId}`,
  }[one.basis];
  return [
    `Table ${one.name}: ${counted(one.rows, 'row')}, from ${basis}.`,
    `Limits: ${counted(maxCells, 'cell')} and ${decimalBytes(maxBytes)} per partition${growth > 1 ? `, with ${growth} times the data` : ''}.`,
  ];
}

function fitOf({ accuracy, fits, oversized }: Key): string {
  if (accuracy === 'sampled') return fits ? 'fits in the sample' : `~${count(oversized)} too large`;
  return fits ? 'fits' : `${count(oversized)} too large`;
}

function keyList({ keys, recommendation }: TableFigures<Key>): string[] {
  const verdict = (key: Key, index: number): string =>
    [
      fitOf(key),
      key.collisions + key.nullKeys > 0 && 'loses rows',
      key.sharedPartitions > 0 && 'mixes old partitions',
      key.safety === 'unproven' && 'unproven',
      index === recommendation?.key && 'recommended',
    ]
      .filter(Boolean)
      .join(', ');
  return table([
    ['key', 'kind', 'primary key', 'collisions', 'null keys', 'verdict'],
    ...keys.map((key, index) => [
      index + 1,
      key.kind,
      key.primaryKey,
      key.collisions,
      key.nullKeys,
      verdict(key, index),
    ]),
  ]);
}

function sizeTable(keys: readonly Key[], when: 'measured' | 'projected'): string[] {
  const rows = keys.map(({ accuracy, [when]: sizes }, index) => {
    const mark = when === 'projected' || accuracy === 'sampled' ? '~' : '';
    const percentileMark = accuracy === 'rounded' ? '~' : mark;
    const spreads = MEASURES.flatMap((measure) => {
      const [{ p50, p99, max }, show] = [sizes[measure], measure === 'bytes' ? decimalBytes : count];
      return [percentileMark + show(p50), percentileMark + show(p99), mark + show(max)];
    });
    return [String(index + 1), mark + count(sizes.partitions), ...spreads];
  });
  const header = ['key', 'partitions', ...['rows', 'cells', 'size'].flatMap((name) => [`${name} p50`, 'p99', 'max'])];
  const widths = header.map((name, column) => Math.max(name.length, ...rows.map((row) => row[column]?.length ?? 0)));
  return [header, ...rows].map((row) => row.map((cell, column) => cell.padStart(widths[column] ?? 0)).join('  '));
}

function keyText(key: ExampleKey): string {
  return Object.entries(key)
    .map(([name, value]) => `${name} = ${shortened(value)}`)
    .join(', ');
}

function notesOf(one: TableFigures<Key>, isCutover: boolean): string[] {
  const lines = [...one.notes];
  const largest = one.keys.find(({ kind }) => kind === 'today')?.examples?.largest[0];
  const ofSample = one.basis === 'sample' ? ' in the sample' : '';
  if (largest) lines.push(`Today's largest partition${ofSample}: ${keyText(largest.key)}.`);
  if (one.staticOnlyPartitions > 0)
    lines.push(`Not counted${ofSample}: ${counted(one.staticOnlyPartitions, 'partition')} with only static values.`);
  if (one.unconvertible > 0)
    lines.push(
      `Not counted${ofSample}: ${counted(one.unconvertible, 'row')} with a value that does not fit its target type.`,
    );
  const job = one.keys.find(({ kind }) => kind === 'job');
  if (job?.safety === 'unsafe') {
    const consequence = isCutover ? ' A cutover would refuse to start.' : '';
    lines.push(`The job's key cannot hold every row${ofSample}: ${lossesOf(job).join(', and ')}.${consequence}`);
    const examples = [
      ...(job.examples?.collisions ?? []).map((key) => `collision at ${keyText(key)}`),
      ...(job.examples?.nullKeys ?? []).map((key) => `null key in the row ${keyText(key)}`),
    ];
    lines.push(...indented(examples));
  }
  if (one.keys.some(({ safety }) => safety === 'unproven'))
    lines.push(
      'A sample can find collisions and null keys, but only a full scan proves that a key marked "unproven" has none.',
    );
  return lines;
}

function advice({ name, rows, basis, keys, recommendation }: TableFigures<Key>, isCutover: boolean): string[] {
  const best = keys[recommendation?.key ?? -1];
  if (basis === 'sample' && rows === 0) return [];
  if (!recommendation || !best) {
    return [
      'None of these keys both stays under the limits and keeps every row. Put the one with the smallest partitions that keeps every row in the job, and analyse again.',
      'The next analysis tries keys that divide its partitions further.',
    ];
  }
  const where = isCutover ? 'under `cutover`' : `of the table ${name}`;
  const action = {
    job: 'The job already has this key, so no change is needed:',
    today: `It is today's key${isCutover ? ', so no cutover is needed. Its settings:' : `. Replace the key settings ${where} with:`}`,
  };
  return [
    `Recommended: key ${recommendation.key + 1}, ${best.primaryKey}.`,
    best.kind === 'job' || best.kind === 'today' ? action[best.kind] : `Replace the key settings ${where} with:`,
    '',
    // Indented as they are in the job file.
    ...(isCutover ? indented(recommendation.lines) : indented(indented(recommendation.lines))),
    '',
    'Queries that would span partitions:',
    ...indented(recommendation.spans),
    ...(best.isTimeBucketed ? ['Its time bucket keeps partitions from growing as time passes.'] : []),
    ...(recommendation.warnings ?? []).map((warning) => `Warning: ${warning}`),
  ];
}
