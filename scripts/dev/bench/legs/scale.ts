import { statSync } from 'node:fs';
import { count } from '../../../../model/text/counts';
import { bytes } from '../../../cli/terminal/text';
import { fileSource, timeExport, timeRun } from '../contenders/cassferry';
import { dataFile, type Format } from '../data/cache';
import { crimes, type DataSet, readings, wideRows } from '../data/data-sets';
import { markdownTable } from '../measure/markdown-table';
import type { Figures } from '../measure/timed';
import type { Measurement, Sized } from './leg';
import { generateCsv } from './to-parquet';

const HEADINGS = ['job', 'rows', 'seconds', 'peak memory', 'peak scratch', 'scratch left'];
const MEMORY_GOAL = 'Memory must stay under 1.5 GB.';

export function scaleLeg(sized: Sized): Measurement {
  const jobs: [string, DataSet, Format][] = [
    ['readings', readings(sized(500_000)), 'parquet'],
    ['ten times the readings', readings(sized(500_000) * 10), 'parquet'],
    ['one partition', readings(sized(3_000_000), 1), 'parquet'],
    ['rows of 1 MiB', wideRows(sized(1600)), 'csv'],
  ];
  return {
    name: 'scale',
    onRequest: true,
    async generate() {
      for (const [, set, format] of jobs) await dataFile(set, format);
    },
    async run(bench, record) {
      const [rows, seconds]: [string[][], number[]] = [[], []];
      for (const [job, set, format] of jobs) {
        const figures = await timeRun(bench, set, format);
        record({ job, rows: set.rows, ...figures });
        rows.push(cellsOf(job, set, figures));
        seconds.push(figures.seconds);
      }
      const [once = 0, tenfold = 0] = seconds;
      const growth = `Ten times the rows took ${(tenfold / once).toFixed(1)} times as long, and may take 11.`;
      return [...markdownTable(HEADINGS, rows), '', `${growth} ${MEMORY_GOAL}`];
    },
  };
}

export function bigCsvLeg(sized: Sized): Measurement {
  const set = crimes(sized(6_000_000));
  return {
    name: 'big-csv',
    onRequest: true,
    generate: () => generateCsv(set),
    async run(bench, record) {
      const { size } = statSync(await dataFile(set, 'csv'));
      const figures = await timeExport(bench, set, await fileSource(set, 'csv'));
      record({ rows: set.rows, fileBytes: size, ...figures });
      return [...markdownTable(HEADINGS, [cellsOf(`${bytes(size)} of CSV, staged`, set, figures)]), '', MEMORY_GOAL];
    },
  };
}

function cellsOf(job: string, { rows }: DataSet, figures: Figures): string[] {
  const sizes = [figures.peakBytes, figures.peakScratchBytes, figures.scratchBytesLeft];
  return [job, count(rows), figures.seconds.toFixed(1), ...sizes.map(bytes)];
}
