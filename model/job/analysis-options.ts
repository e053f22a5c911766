import { z } from 'zod';

const SIZE = /^(\d+(?:\.\d+)?)\s*(?:([kmgt])(i?))?b?$/i;

/** Reads `100MB`, `64MiB` or a number of bytes. NaN where it is none of these. */
export function bytesOf(size: string | number): number {
  const [, count, unit = '', binary] = SIZE.exec(String(size)) ?? [];
  return Math.round(Number(count) * (binary ? 1024 : 1000) ** ['', 'k', 'm', 'g', 't'].indexOf(unit.toLowerCase()));
}

/** Reads `5%` or `0.05`. */
function shareOf(share: string | number): number {
  return String(share).endsWith('%') ? Number(String(share).slice(0, -1)) / 100 : Number(share);
}

const written = (isValid: (value: string | number) => boolean, expected: string) =>
  z.union([z.string(), z.number()], expected).refine(isValid, expected);

const GROWTH = 'expected a factor from 1 to 1000000, such as 3';
const CELLS = 'expected a whole number of cells, such as 100000';

/** The `options` of a job that configure its analysis. */
export const analysisOptionsSchema = z
  .strictObject({
    growth: z.number(GROWTH).min(1, GROWTH).max(1_000_000, GROWTH),
    maxCells: z.int(CELLS).min(1, CELLS),
    maxSize: written((size) => bytesOf(size) >= 1, 'expected a size such as 100MB, 64MiB or 500kB'),
    sample: written(
      (share) => shareOf(share) >= 1e-6 && shareOf(share) <= 1,
      'expected a share from 0.0001% to 100%, such as 5% or 0.05',
    ),
  })
  .partial();

export type AnalysisOptions = z.infer<typeof analysisOptionsSchema>;

export interface AnalysisSettings {
  readonly growth: number;
  readonly maxCells: number;
  readonly maxBytes: number;
  /** The share of the ring to read. 1 is a full scan. */
  readonly sample: number;
}

export function settingsOf(options: AnalysisOptions = {}): AnalysisSettings {
  const { growth = 1, maxCells = 100_000, maxSize = '100MB', sample = 1 } = options;
  return { growth, maxCells, maxBytes: bytesOf(maxSize), sample: shareOf(sample) };
}
