import { count } from '../../../model/text/counts';
import { html, type Markup } from './markup';

const [HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [150, 42, 16, 10, 22];
/** The last label ends at its tick, so it needs its own width and half of its neighbour's. */
const LAST_LABEL_ROOM = 90;
const COMPACT = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 3 });

export interface ColumnChart {
  readonly title: string;
  readonly width: number;
  readonly values: readonly number[];
  /** The label of the axis after this many columns. */
  edge(columns: number): string;
  /** The columns past this many are drawn as a warning. */
  readonly safeColumns?: number;
}

export function compact(value: number): string {
  return COMPACT.format(value);
}

/** Empty columns keep a histogram of one or two from being a solid block. */
export function padded(values: readonly number[]): number[] {
  return Array.from({ length: Math.max(8, values.length) }, (_, index) => values[index] ?? 0);
}

export function columnChart({ title, width, values, edge, safeColumns = values.length }: ColumnChart): Markup {
  const max = Math.max(0, ...values) || 1;
  const columnWidth = (width - LEFT - RIGHT) / Math.max(1, values.length);
  const [floor, gap] = [HEIGHT - BOTTOM, Math.min(2, columnWidth / 8)];
  const x = (columns: number): string => (LEFT + columns * columnWidth).toFixed(1);
  const columns = values.map((value, index) => {
    // A column is at least 2 pixels high, so that a single outlier is visible beside a million others.
    const height = Math.max(2, ((floor - TOP) * value) / max);
    return (
      value > 0 &&
      html`<rect${index >= safeColumns && html` class="over"`} x="${x(index)}" y="${(floor - height).toFixed(1)}" width="${(columnWidth - gap).toFixed(1)}" height="${height.toFixed(1)}"><title>${edge(index)} to ${edge(index + 1)}: ${count(value)}</title></rect>`
    );
  });
  const stride = Math.ceil(values.length / (width < 600 && values.length > 100 ? 2 : 4)) || 1;
  const ticks = [...values, 0].map(
    (_, index) =>
      index % stride === 0 &&
      (index < values.length || stride * columnWidth >= LAST_LABEL_ROOM) &&
      html`<text x="${x(index)}" y="${HEIGHT - 6}" text-anchor="${index === values.length ? 'end' : 'middle'}">${edge(index)}</text>`,
  );
  const level = (y: number, value: number): Markup =>
    html`<path d="M${LEFT} ${y}H${width - RIGHT}"/><text x="${LEFT - 5}" y="${y + 4}" text-anchor="end">${compact(value)}</text>`;
  return html`<figure><figcaption>${title}</figcaption>
<svg viewBox="0 0 ${width} ${HEIGHT}" role="img" aria-label="${title}">${level(TOP, max)}${level(floor, 0)}${columns}${ticks}</svg></figure>`;
}

/** A chart across the page, and one for a phone, where the first would shrink its labels to nothing. */
export function wideChart(chart: Omit<ColumnChart, 'width'>): Markup {
  return html`<div class="wide">${columnChart({ ...chart, width: 1080 })}</div><div class="narrow">${columnChart({ ...chart, width: 340 })}</div>`;
}

/** A bar for a table's cell. An estimate's is hollow. */
export function bar(share: number, isMeasured = true): Markup {
  return html`<svg class="bar" aria-hidden="true"><rect${!isMeasured && html` class="hollow"`} x="1" y="1" width="${(98 * (share || 0)).toFixed(1)}%" height="10"/></svg>`;
}
