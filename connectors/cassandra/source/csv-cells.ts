import type { CqlType } from '../../../model/cql/cql-type';
import { formatDouble } from '../../../model/values/numbers';
import { DATE_EPOCH } from '../../../model/values/scalars';
import { formatDate, MILLISECONDS_PER_DAY } from '../../../model/values/times';
import type { CellIndex } from '../scan/cell-index';
import { ASCII, type CsvBytes } from './csv-bytes';
import { MAX_STAGED_DAYS, MAX_STAGED_MILLISECONDS, stageValue } from './staged/stage-value';

/** Writes a cell that is not null. False means that its raw bytes must be kept, and the row must take the slow path. */
export type CellWriter = (out: CsvBytes, row: CellIndex, cell: number) => boolean;

const start = (row: CellIndex, cell: number): number => row.starts[cell] as number;
const end = (row: CellIndex, cell: number): number => start(row, cell) + (row.lengths[cell] as number);

/** Common types are converted without a string. The text may differ from `stageValue`'s; the value does not. */
export function cellWriterOf(type: CqlType): CellWriter {
  return (
    WRITERS[type.kind] ??
    ((out, row, cell) => {
      const { text } = stageValue(type, row.cell(cell));
      if (text !== null) out.field(text);
      return text !== null;
    })
  );
}

const writeInt64: CellWriter = (out, row, cell) => {
  if (row.lengths[cell] !== 8) return false;
  out.int64(row.view, start(row, cell));
  return true;
};

const writeUuid: CellWriter = (out, row, cell) => {
  if (row.lengths[cell] !== 16) return false;
  const at = start(row, cell);
  out.hex(row.bytes, at, at + 4).byte(ASCII.minus);
  for (let group = at + 4; group < at + 10; group += 2) out.hex(row.bytes, group, group + 2).byte(ASCII.minus);
  out.hex(row.bytes, at + 10, at + 16);
  return true;
};

const WRITERS: Partial<Record<CqlType['kind'], CellWriter>> = {
  bigint: writeInt64,
  counter: writeInt64,
  uuid: writeUuid,
  timeuuid: (out, row, cell) => (row.bytes[start(row, cell) + 6] as number) >> 4 === 1 && writeUuid(out, row, cell),
  text(out, row, cell) {
    out.text(row.bytes, start(row, cell), end(row, cell));
    return true;
  },
  ascii: (out, row, cell) => out.text(row.bytes, start(row, cell), end(row, cell)),
  blob(out, row, cell) {
    out.ascii('0x').hex(row.bytes, start(row, cell), end(row, cell));
    return true;
  },
  boolean(out, row, cell) {
    const value = row.bytes[start(row, cell)] as number;
    out.ascii(value === 0 ? 'false' : 'true');
    return row.lengths[cell] === 1 && value <= 1;
  },
  tinyint: smallInteger(1),
  smallint: smallInteger(2),
  int: smallInteger(4),
  float: (out, row, cell) =>
    row.lengths[cell] === 4 && writeFloat(out, row.view.getFloat32(start(row, cell)), Math.fround),
  double: (out, row, cell) => row.lengths[cell] === 8 && writeFloat(out, row.view.getFloat64(start(row, cell)), Number),
  date(out, row, cell) {
    if (row.lengths[cell] !== 4) return false;
    const days = row.view.getUint32(start(row, cell)) - DATE_EPOCH;
    out.ascii(dateText(days));
    return Math.abs(days) <= MAX_STAGED_DAYS;
  },
  timestamp(out, row, cell) {
    if (row.lengths[cell] !== 8) return false;
    const milliseconds = row.number(cell);
    if (Math.abs(milliseconds) > MAX_STAGED_MILLISECONDS) return false;
    const time = ((milliseconds % MILLISECONDS_PER_DAY) + MILLISECONDS_PER_DAY) % MILLISECONDS_PER_DAY;
    const seconds = (time / 1000) | 0;
    out.ascii(dateText((milliseconds - time) / MILLISECONDS_PER_DAY)).byte(ASCII.space);
    out.digits((seconds / 3600) | 0, 2).byte(ASCII.colon);
    out.digits(((seconds / 60) | 0) % 60, 2).byte(ASCII.colon);
    out.digits(seconds % 60, 2).byte(ASCII.dot);
    out.digits(time % 1000, 3).ascii('+00');
    return true;
  },
};

function smallInteger(size: number): CellWriter {
  return (out, row, cell) => {
    if (row.lengths[cell] !== size) return false;
    out.integer(row.bytes.readIntBE(start(row, cell), size));
    return true;
  };
}

/** Most measured values have four decimals or fewer, and those are written as a scaled integer. */
function writeFloat(out: CsvBytes, value: number, round: (value: number) => number): boolean {
  const size = Math.abs(value);
  const scaled = Math.round(size * 1e4);
  if (size < 1e5 && round(scaled / 1e4) === size) {
    if (value < 0 || Object.is(value, -0)) out.byte(ASCII.minus);
    out.integer((scaled / 1e4) | 0).byte(ASCII.dot);
    out.digits(scaled % 1e4, 4);
  } else out.ascii(formatDouble(value));
  return !Number.isNaN(value);
}

const MAX_CACHED_DATES = 50_000;
const dateTexts = new Map<number, string>();

function dateText(days: number): string {
  const known = dateTexts.get(days);
  if (known !== undefined) return known;
  if (dateTexts.size >= MAX_CACHED_DATES) dateTexts.clear();
  const text = formatDate(days);
  dateTexts.set(days, text);
  return text;
}
