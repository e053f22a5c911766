export interface Column {
  readonly name: string;
  readonly type: 'text' | 'int' | 'double' | 'timestamp';
  /** DuckDB SQL of the row's number `n` alone, so that any row can be made again for a check. */
  readonly sql: string;
}

export interface DataSet {
  readonly name: string;
  readonly rows: number;
  readonly columns: readonly Column[];
  /** The partition key's one column, then any clustering columns. */
  readonly key: readonly [string, ...string[]];
  /** Few enough rows for Cassandra to count well inside its timeout. */
  readonly rowsInACount: number;
}

export const CRIMES_ROWS = 999_900;
export const READINGS_ROWS = 2_000_000;

/** A seeded draw from 0 up to `count`. */
const pick = (seed: number, count: number, of = 'n'): string => `(hash(${of} * 64 + ${seed}) % ${count})::BIGINT`;
/** The same, where low numbers are far more common. */
const skewed = (seed: number, count: number): string => `(${pick(seed, count)} * ${pick(seed + 1, count)} // ${count})`;
const padded = (value: string, width: number): string => `lpad((${value})::VARCHAR, ${width}, '0')`;
/** One label for each value of `id`, of `least` to `most` letters. */
const label = (id: string, least: number, most: number): string =>
  `left(translate(sha256(${id}::VARCHAR), '0123456789abcdef', 'AEIOURSTLNCDMPBG'), ${least} + ${pick(0, most - least + 1, id)})`;
const clock = (seconds: string): string =>
  `strftime(TIMESTAMP '2012-01-01' + to_seconds(${seconds}), '%m/%d/%Y %I:%M:%S %p')`;
const located = (sql: string): string => `CASE WHEN ${pick(1, 1000)} >= 16 THEN ${sql} END`;
const text = (name: string, sql: string): Column => ({ name, type: 'text', sql: `(${sql})::VARCHAR` });

/** The widths, cardinalities and nulls of the City of Chicago's crime reports, with none of their values. */
export function crimes(rows: number): DataSet {
  const [offence, block, place] = [skewed(2, 350), pick(4, 30_000), pick(5, 400_000)];
  const latitude = `'41.' || (640000000 + ${pick(6, 350_000_000, place)})`;
  const longitude = `'-87.' || (520000000 + ${pick(7, 400_000_000, place)})`;
  const columns = [
    text('id', '3000000 + n'),
    text('case_number', `'H' || chr((65 + n // 900000 % 26)::INT) || (100000 + n % 900000)`),
    text('date', clock(`n * 90 + ${pick(8, 90)}`)),
    text('block', `${padded(`${block} % 130`, 3)} || 'XX W ' || ${label(`(${block} // 20)`, 3, 10)} || ' AVE'`),
    text('iucr', padded(`110 + ${offence} * 13`, 4)),
    text('primary_type', label(`(2000 + ${offence} // 12)`, 5, 15)),
    text('description', label(`(3000 + ${offence})`, 5, 28)),
    text('location_description', label(`(4000 + ${skewed(9, 120)})`, 4, 19)),
    text('arrest', `${pick(11, 100)} < 28`),
    text('domestic', `${pick(12, 100)} < 16`),
    text('beat', padded(`111 + ${block} % 274 * 8`, 4)),
    text('district', located(padded(`1 + ${block} % 274 // 12`, 3))),
    text('ward', `1 + ${block} % 50`),
    text('community_area', `1 + ${block} % 77`),
    text('fbi_code', `${padded(`1 + ${offence} // 14`, 2)} || CASE WHEN ${offence} // 14 % 4 = 0 THEN 'B' ELSE '' END`),
    text('x_coordinate', located(`1110000 + ${pick(13, 90_000, place)}`)),
    text('y_coordinate', located(`1810000 + ${pick(14, 140_000, place)}`)),
    text('year', '2012 + n // 350400'),
    text('updated_on', clock('(7 + n // 960) * 86400 + 45819')),
    text('latitude', located(latitude)),
    text('longitude', located(longitude)),
    text('location', located(`'(' || ${latitude} || ', ' || ${longitude} || ')'`)),
  ];
  return { name: 'crimes', rows, columns, key: ['id'], rowsInACount: 20_000 };
}

/** Each sensor reports every 10 seconds, so that neighbouring rows belong to different partitions. */
export function readings(rows: number, sensors = 200): DataSet {
  const sensor = `(n % ${sensors})`;
  const columns: Column[] = [
    text('sensor', `'sensor-' || ${padded(sensor, 4)}`),
    { name: 'measured_at', type: 'timestamp', sql: `to_timestamp(1704067200 + n // ${sensors} * 10)` },
    { name: 'value', type: 'double', sql: `${pick(1, 100_000)} / 100` },
    { name: 'battery', type: 'double', sql: `${pick(2, 1000)} / 10` },
    { name: 'quality', type: 'int', sql: `${pick(3, 100)}::INT` },
    text('unit', `['C', 'hPa', 'lux', 'ppm'][1 + ${sensor} % 4]`),
    text('location', label(`(${sensor} // 5)`, 6, 14)),
  ];
  return {
    name: sensors === 1 ? 'one_partition' : 'readings',
    rows,
    columns,
    key: ['sensor', 'measured_at'],
    rowsInACount: 50_000,
  };
}

/** Rows of 1 MiB. The text repeats only after 128 KiB, which is farther than Snappy and LZ4 look back. */
export function wideRows(rows: number): DataSet {
  const block = `array_to_string(list_transform(range(4096), lambda i: md5((n * 4096 + i)::VARCHAR)), '')`;
  const columns = [text('id', `'row-' || n`), text('body', `repeat(${block}, 8)`)];
  return { name: 'wide_rows', rows, columns, key: ['id'], rowsInACount: 16 };
}

/** Every `step`th row of the set. */
export function rowsSql({ columns, rows }: DataSet, step = 1): string {
  return `SELECT ${columns.map(({ name, sql }) => `${sql} AS "${name}"`).join(', ')} FROM range(0, ${rows}, ${step}) t(n)`;
}

export function labelOf({ name, rows }: DataSet): string {
  return `${name}_${rows}`;
}

export function columnNames({ columns }: DataSet): string[] {
  return columns.map(({ name }) => name);
}
