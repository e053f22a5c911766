import type { DuckDBDataChunk } from '@duckdb/node-api';
import { type CqlType, isMultiCell } from '../../model/cql/cql-type';
import { ValueError } from '../../model/errors/errors';
import type { StagedType } from '../../model/manifest/staged-type';
import { hasNoElements } from '../../model/mapping/row-metadata';
import type { ByteWriter } from '../../model/values/byte-writer';
import { encodeValue } from '../../model/values/codec';
import { DATE_EPOCH } from '../../model/values/scalars';
import type { ValueFormat } from '../../model/values/value-format';
import { RawVector, StringVector } from '../duckdb/raw-vector';
import { toTextSql } from '../duckdb/staged-sql';
import { decimalFastPath, type FastPath, uuidFastPath } from './text-fast-paths';

/** Writes a value with its length prefix, or writes nothing and returns false for a null. May throw a ValueError. */
export type CellEncoder = (row: number, out: ByteWriter) => boolean;

/** How one staged column becomes CQL bytes: what to ask DuckDB for, and how to read the answer. */
export interface ColumnEncoder {
  readonly sql: string;
  /** SQL for the length of the encoded value. Absent if any value of the column could be rejected. */
  readonly sizeSql?: string;
  /** Whether results of `sql` that differ always make different keys. Text that is parsed may not. */
  readonly isOneToOne: boolean;
  open(chunk: DuckDBDataChunk, column: number): CellEncoder;
}

/** The staged kinds that fit a CQL type of fixed width with no check, and that type in DuckDB. */
const FIXED: Partial<Record<CqlType['kind'], { from: readonly StagedType['kind'][]; duck: string; width: number }>> = {
  boolean: { from: ['boolean'], duck: 'BOOLEAN', width: 1 },
  tinyint: { from: ['int8'], duck: 'TINYINT', width: 1 },
  smallint: { from: ['int8', 'int16'], duck: 'SMALLINT', width: 2 },
  int: { from: ['int8', 'int16', 'int32'], duck: 'INTEGER', width: 4 },
  bigint: { from: ['int8', 'int16', 'int32', 'int64'], duck: 'BIGINT', width: 8 },
  counter: { from: ['int8', 'int16', 'int32', 'int64'], duck: 'BIGINT', width: 8 },
  float: { from: ['float32'], duck: 'FLOAT', width: 4 },
  double: { from: ['float64'], duck: 'DOUBLE', width: 8 },
};

const FAST_PATHS: Partial<Record<CqlType['kind'], FastPath>> = { uuid: uuidFastPath, decimal: decimalFastPath };
const INT32_MAX = 2 ** 31 - 1;
const infinite = (): ValueError => new ValueError('Cassandra has no infinite date or time');

export function columnEncoder(value: string, from: StagedType, to: CqlType): ColumnEncoder {
  const fixed = FIXED[to.kind];
  if (fixed?.from.includes(from.kind))
    return {
      sql: `CAST(${value} AS ${fixed.duck})`,
      sizeSql: String(fixed.width),
      isOneToOne: true,
      open: (chunk, column) => bigEndian(new RawVector(chunk, column, fixed.width), fixed.width),
    };
  if (from.kind === 'date' && to.kind === 'date') return { sql: value, isOneToOne: true, open: dates };
  if (from.kind === 'timestamp' && from.digits <= 6 && to.kind === 'timestamp') {
    const micros = `epoch_us(${value})`;
    const floored = `${micros} // 1000 - CAST(${micros} % 1000 < 0 AS BIGINT)`;
    const sql = `CASE WHEN isinf(${value}) THEN 9223372036854775807 ELSE ${floored} END`;
    return { sql, isOneToOne: true, open: timestamps };
  }
  if (from.kind === 'binary' && to.kind === 'blob')
    return { sql: value, sizeSql: `octet_length(${value})`, isOneToOne: true, open: unchanged };
  const sql = toTextSql(value, from);
  if (to.kind === 'text') return { sql, sizeSql: `strlen(${sql})`, isOneToOne: true, open: unchanged };
  const spelling = spellingOf(from);
  return { sql, isOneToOne: false, open: (chunk, column) => parsed(new StringVector(chunk, column), to, spelling) };
}

function spellingOf(type: StagedType): ValueFormat | undefined {
  if (type.kind === 'list') return spellingOf(type.of);
  return type.kind === 'text' && type.spelling ? { writer: type.spelling } : undefined;
}

function bigEndian(vector: RawVector, width: number): CellEncoder {
  const from = vector.view;
  return (row, out) => {
    if (vector.isNull(row)) return false;
    const at = out.reserve(4 + width);
    const to = out.view;
    to.setInt32(at, width);
    if (width === 8) {
      to.setInt32(at + 4, from.getInt32(row * 8 + 4, true));
      to.setInt32(at + 8, from.getInt32(row * 8, true));
    } else if (width === 4) to.setInt32(at + 4, from.getInt32(row * 4, true));
    else if (width === 2) to.setInt16(at + 4, from.getInt16(row * 2, true));
    else to.setInt8(at + 4, from.getInt8(row));
    return true;
  };
}

function dates(chunk: DuckDBDataChunk, column: number): CellEncoder {
  const vector = new RawVector(chunk, column, 4);
  return (row, out) => {
    if (vector.isNull(row)) return false;
    const days = vector.view.getInt32(row * 4, true);
    if (Math.abs(days) === INT32_MAX) throw infinite();
    out.int(4).int((days + DATE_EPOCH) | 0);
    return true;
  };
}

function timestamps(chunk: DuckDBDataChunk, column: number): CellEncoder {
  const vector = new RawVector(chunk, column, 8);
  const encode = bigEndian(vector, 8);
  return (row, out) => {
    if (!vector.isNull(row) && vector.view.getInt32(row * 8 + 4, true) === INT32_MAX) throw infinite();
    return encode(row, out);
  };
}

function unchanged(chunk: DuckDBDataChunk, column: number): CellEncoder {
  const vector = new StringVector(chunk, column);
  return (row, out) => {
    if (vector.isNull(row)) return false;
    vector.seek(row);
    out.int(vector.end - vector.start).copy(vector.bytesView, vector.start, vector.end);
    return true;
  };
}

function parsed(vector: StringVector, type: CqlType, spelling: ValueFormat | undefined): CellEncoder {
  const fastPath = FAST_PATHS[type.kind];
  const mayBeEmpty = isMultiCell(type);
  return (row, out) => {
    if (vector.isNull(row)) return false;
    vector.seek(row);
    if (fastPath?.(vector.bytes, vector.start, vector.end, out)) return true;
    const value = encodeValue(type, vector.text(row), spelling);
    if (mayBeEmpty && hasNoElements(type, value)) return false;
    out.value(value);
    return true;
  };
}
