import { type CqlType, innerTypes } from '../../../../model/cql/cql-type';
import { RefusedError } from '../../../../model/errors/errors';
import {
  decimalType,
  POSTGRES_TEXT,
  type StagedType,
  stagedTypeOf,
  TEXT,
} from '../../../../model/manifest/staged-type';
import { epochDigits } from '../../../../model/values/epochs';
import type { ValueFormat } from '../../../../model/values/value-format';
import { type Declaration, type DeclaredType, epochWarning, missingEpochUnit } from '../../inputs/declared-types';
import { type ColumnProfile, MAX_MISSES } from './column-profile';

/** How a column's text is read. It is plain JSON. */
export interface ColumnReading extends Omit<Declaration, 'type'> {
  readonly type: StagedType;
  /** Whether its target type is text, in which an empty string is a value and not a null. */
  readonly isText: boolean;
  /** The order of dates like 03/04/2015, where the column's values have shown it. */
  readonly order?: 'dayFirst' | 'monthFirst' | undefined;
  /** Set for the types that different tools write differently. */
  readonly declared?: DeclaredType | undefined;
}

export interface TypeChoice {
  readonly reading: ColumnReading;
  readonly warning?: string | undefined;
}

/** What is known of a table's files. */
export interface TableFacts {
  /** Whether the profiles have seen every row. */
  readonly isComplete: boolean;
  /** The value format of the tool that wrote the files. */
  readonly valueFormat: ValueFormat | undefined;
}

export function declaredReading(
  name: string,
  { type, epoch, blobs }: Declaration & { readonly type: DeclaredType },
  profile: ColumnProfile,
  { isComplete, valueFormat }: TableFacts,
): TypeChoice {
  const writer = valueFormat?.writer;
  if (type === 'userDefined')
    return { reading: { type: writer === 'postgres' ? POSTGRES_TEXT : TEXT, isText: false, declared: type } };
  const { numbers, dateTimes, epochNumbers, needSetting, misses } = profile;
  const choice = (staged: StagedType, warning?: string): TypeChoice => ({
    reading: { type: staged, isText: false },
    warning,
  });
  switch (type.kind) {
    case 'text':
    case 'ascii':
      return { reading: { type: TEXT, isText: true } };
    case 'date':
    case 'timestamp': {
      if (!epoch && writer !== 'cqlsh' && epochNumbers.values > 0 && epochNumbers.values === profile.values)
        throw missingEpochUnit(name, epochNumbers.whole);
      const digits = epoch ? Math.max(epochDigits(epoch, epochNumbers.scale), dateTimes.digits) : dateTimes.digits;
      const zoned = dateTimes.withZone > 0 || epoch !== undefined;
      const staged: StagedType = type.kind === 'date' ? { kind: 'date' } : { kind: 'timestamp', zoned, digits };
      const { order, warning } = dateOrder(name, type.kind, profile, isComplete);
      return {
        reading: { type: staged, isText: false, order, epoch },
        warning: warning ?? (epoch && epochWarning(name, epoch, epochNumbers.whole)),
      };
    }
    case 'float':
    case 'double': {
      const mayRound = numbers.whole + numbers.scale > (type.kind === 'float' ? 6 : 15) || needSetting.numbers > 0;
      const loss = `${name} (text to ${type.kind}): values are rounded to the nearest binary floating-point number`;
      return choice(stagedTypeOf(type), mayRound || misses.number.count > MAX_MISSES ? loss : undefined);
    }
    case 'decimal':
      return choice(misses.number.count === 0 && isComplete ? exactDecimal(profile) : { kind: 'bigdecimal' });
    case 'tinyint':
    case 'smallint':
    case 'int':
    case 'bigint':
    case 'counter':
    case 'varint':
    case 'boolean':
      return choice(stagedTypeOf(type));
    default: {
      const staged = type.kind === 'blob' && blobs ? stagedTypeOf(type) : TEXT;
      return {
        reading: { type: staged, isText: false, epoch, blobs, declared: hasSeveralFormats(type) ? type : undefined },
        warning: blobs ? undefined : blobWarning(name, profile, valueFormat),
      };
    }
  }
}

/** Warns if the first values of a blob column do not look like the format that is assumed for them. */
function blobWarning(name: string, { blobs }: ColumnProfile, valueFormat: ValueFormat | undefined): string | undefined {
  const { seen, prefixed, bare } = blobs;
  const assumed = valueFormat?.blobs;
  if (seen === 0) return undefined;
  if (assumed === undefined && prefixed === 0 && valueFormat?.writer !== 'pandas')
    return `${name} is not written like 0xcafe, so its rows are rejected. Set blobFormat: {${name}: ${bare === seen ? 'hex' : 'base64'}}, or csv.dialect`;
  return assumed !== undefined && (assumed === 'hexOrBase64' ? bare : prefixed + bare) === seen
    ? `${name} looks like hex, but is not read as hex. If it is hex, set blobFormat: {${name}: hex}`
    : undefined;
}

function hasSeveralFormats(type: CqlType): boolean {
  return type.kind === 'blob' || type.kind === 'duration' || innerTypes(type).length > 0;
}

function dateOrder(
  name: string,
  kind: 'date' | 'timestamp',
  { orders, dateTimes }: ColumnProfile,
  isComplete: boolean,
): Pick<ColumnReading, 'order'> & Pick<TypeChoice, 'warning'> {
  const { dayFirst, monthFirst, either } = orders;
  if (dayFirst > 0 !== monthFirst > 0) {
    const [order, first] = dayFirst > 0 ? (['dayFirst', 'day'] as const) : (['monthFirst', 'month'] as const);
    return { order, warning: `${name} is read with the ${first} first, the only order that fits all its dates` };
  }
  // The remaining dates, such as 04/04/2015, are the same in both orders.
  if (dayFirst === 0 && either === 0) return { order: isComplete && dateTimes.count > 0 ? 'dayFirst' : undefined };
  const setting = kind === 'date' ? 'csv.dateFormat' : 'csv.timestampFormat';
  const time = dateTimes.withTime > 0 ? ' %H:%M:%S' : '';
  const problem =
    dayFirst > 0
      ? 'has dates with the day first and others with the month first'
      : 'has ambiguous dates: 03/04/2015 may be in March or in April';
  const message = `${name} ${problem}. Set ${setting}, such as "%d/%m/%Y${time}" or "%m/%d/%Y${time}"`;
  if (isComplete || dayFirst > 0) throw new RefusedError(`${message}.`);
  return { warning: `${message}. The export fails unless a later row shows the order` };
}

/** A Parquet decimal has one scale, and would turn 1.5 into 1.50. */
export function exactDecimal({ numbers, values }: ColumnProfile): StagedType {
  const hasOneScale = values > 0 && numbers.minScale === numbers.scale && !numbers.hasExponent;
  return hasOneScale ? paddedDecimal(numbers) : { kind: 'bigdecimal' };
}

/** 18 digits are the most that DuckDB and Parquet hold in 64 bits. */
function paddedDecimal({ whole, scale }: { readonly whole: number; readonly scale: number }): StagedType {
  return decimalType(whole + scale <= 18 ? 18 : Math.max(whole + scale, 38), scale);
}

/** A Parquet decimal that holds the numbers of a column that is staged as text, where there is one. */
export function comparableType({ kind }: StagedType, { numbers, misses }: ColumnProfile): StagedType | undefined {
  if (kind !== 'bigdecimal' && kind !== 'varint') return undefined;
  // Digits were counted only for plain numbers, so leave room on both sides of the point for the others.
  const isMeasured = misses.number.count === 0 && !numbers.hasExponent;
  const type = paddedDecimal(
    isMeasured
      ? numbers
      : { whole: Math.max(numbers.whole, 20), scale: Math.max(numbers.scale, kind === 'varint' ? 0 : 18) },
  );
  return type.kind === 'decimal' ? type : undefined;
}
