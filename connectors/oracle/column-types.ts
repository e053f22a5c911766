import oracledb from 'oracledb';
import { RefusedError } from '../../model/errors/errors';
import { decimalType, type StagedType, TEXT } from '../../model/manifest/staged-type';
import type { SourceColumn } from '../source/source';
import type { Metadata } from './driver/session';

/** How a column is selected and formatted as text: see values.ts. */
export type Form =
  | 'text'
  | 'number'
  | 'float'
  | 'double'
  | 'boolean'
  | 'raw'
  | 'date'
  | 'timestamp'
  | 'instant'
  | 'years'
  | 'days'
  | 'clob'
  | 'blob'
  | 'json'
  | 'vector'
  | 'unsupported';

export interface OracleColumn extends SourceColumn {
  readonly form: Form;
  /** About the most bytes that a value takes. Absent where it has no bound, as in a large object. */
  readonly width?: number | undefined;
}

type Mapping = Omit<OracleColumn, 'sourceName' | 'sourceType'>;

const BINARY: StagedType = { kind: 'binary' };
const SMALL = 32;

export function columnOf(metadata: Metadata): OracleColumn {
  return { sourceName: metadata.name, sourceType: declaredType(metadata), ...mappingOf(metadata) };
}

export function refuseUnsupported(columns: readonly OracleColumn[]): void {
  const column = columns.find(({ form }) => form === 'unsupported');
  if (!column) return;
  throw new RefusedError(
    `the column ${column.sourceName} has the type ${column.sourceType}, which cannot be read. ` +
      'Leave it out with `columns`, or convert it in a `query`.',
  );
}

/** N-types are Unicode whatever the database's character set. */
export function isNational({ sourceType }: OracleColumn): boolean {
  return /^N(CHAR|VARCHAR|CLOB)/.test(sourceType);
}

function mappingOf(metadata: Metadata): Mapping {
  const { dbType, byteSize, precision = 0 } = metadata;
  switch (dbType) {
    case oracledb.DB_TYPE_VARCHAR:
    case oracledb.DB_TYPE_NVARCHAR:
    case oracledb.DB_TYPE_CHAR:
    case oracledb.DB_TYPE_NCHAR:
    case oracledb.DB_TYPE_ROWID:
    case oracledb.DB_TYPE_UROWID:
      return { form: 'text', type: TEXT, width: byteSize ?? SMALL };
    case oracledb.DB_TYPE_LONG:
    case oracledb.DB_TYPE_XMLTYPE:
      return { form: 'text', type: TEXT };
    case oracledb.DB_TYPE_NUMBER:
      return { form: 'number', ...numberType(metadata), width: SMALL };
    case oracledb.DB_TYPE_BINARY_FLOAT:
      return { form: 'float', type: { kind: 'float32' }, width: SMALL };
    case oracledb.DB_TYPE_BINARY_DOUBLE:
      return { form: 'double', type: { kind: 'float64' }, width: SMALL };
    case oracledb.DB_TYPE_BOOLEAN:
      return { form: 'boolean', type: { kind: 'boolean' }, width: SMALL };
    case oracledb.DB_TYPE_RAW:
      return { form: 'raw', type: BINARY, width: byteSize ?? SMALL };
    case oracledb.DB_TYPE_LONG_RAW:
      return { form: 'raw', type: BINARY };
    case oracledb.DB_TYPE_DATE:
      return { form: 'date', type: { kind: 'timestamp', zoned: false, digits: 0 }, width: SMALL };
    case oracledb.DB_TYPE_TIMESTAMP:
      return { form: 'timestamp', type: { kind: 'timestamp', zoned: false, digits: precision }, width: SMALL };
    case oracledb.DB_TYPE_TIMESTAMP_TZ:
    case oracledb.DB_TYPE_TIMESTAMP_LTZ:
      return { form: 'instant', type: { kind: 'timestamp', zoned: true, digits: precision }, width: SMALL };
    case oracledb.DB_TYPE_INTERVAL_YM:
      return { form: 'years', type: { kind: 'duration' }, width: SMALL };
    case oracledb.DB_TYPE_INTERVAL_DS:
      return { form: 'days', type: { kind: 'duration' }, width: SMALL };
    case oracledb.DB_TYPE_CLOB:
    case oracledb.DB_TYPE_NCLOB:
      return { form: 'clob', type: TEXT };
    case oracledb.DB_TYPE_BLOB:
      return { form: 'blob', type: BINARY };
    case oracledb.DB_TYPE_JSON:
      return { form: 'json', type: TEXT };
    case oracledb.DB_TYPE_VECTOR:
      return vectorMapping(metadata);
    default:
      return { form: 'unsupported', type: TEXT };
  }
}

const FLOAT_SCALE = -127;

function numberType({ precision = 0, scale = 0 }: Metadata): Pick<Mapping, 'type' | 'cqlType'> {
  if (precision === 0 || scale === FLOAT_SCALE) return { type: { kind: 'bigdecimal' } };
  // NUMBER(2,5) holds 0.00099, and NUMBER(5,-2) holds 9999900.
  if (scale > 0) return { type: decimalType(Math.max(precision, scale), scale) };
  const digits = precision - scale;
  if (digits <= 18) return { type: { kind: digits <= 9 ? 'int32' : 'int64' } };
  return digits <= 38 ? { type: decimalType(digits, 0), cqlType: 'varint' } : { type: { kind: 'varint' } };
}

/** The driver sets these, but its type declarations omit them. */
type VectorMetadata = Metadata & { readonly vectorFormat?: number; readonly isSparseVector?: boolean };

function vectorMapping({ vectorFormat, isSparseVector }: VectorMetadata): Mapping {
  const kinds = new Map<number | undefined, 'float32' | 'float64' | 'int8'>([
    [oracledb.VECTOR_FORMAT_FLOAT32, 'float32'],
    [oracledb.VECTOR_FORMAT_FLOAT64, 'float64'],
    [oracledb.VECTOR_FORMAT_INT8, 'int8'],
  ]);
  const kind = isSparseVector ? undefined : kinds.get(vectorFormat);
  return kind ? { form: 'vector', type: { kind: 'list', of: { kind } } } : { form: 'unsupported', type: TEXT };
}

function declaredType({ dbType, dbTypeName, byteSize, precision = 0, scale = 0 }: Metadata): string {
  const name = dbTypeName ?? dbType?.columnTypeName ?? 'unknown';
  if (dbType === oracledb.DB_TYPE_NUMBER && precision !== 0)
    return scale === FLOAT_SCALE ? `FLOAT(${precision})` : `NUMBER(${precision}${scale === 0 ? '' : `,${scale}`})`;
  if (name.startsWith('TIMESTAMP')) return name.replace('TIMESTAMP', `TIMESTAMP(${precision})`);
  return byteSize ? `${name}(${byteSize})` : name;
}
