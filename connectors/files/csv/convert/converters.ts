import { ValueError } from '../../../../model/errors/errors';
import type { CsvSettings } from '../../../../model/job/schema';
import { defaultCqlType, type StagedType } from '../../../../model/manifest/staged-type';
import type { DateTime } from '../../../../model/values/calendar';
import { canonicalText } from '../../../../model/values/codec';
import { formatLiteral, parseLiteral } from '../../../../model/values/literal';
import { formatDecimal, isNumber, parseDecimal, reduceDecimal } from '../../../../model/values/numbers';
import { epochAdvice, formatDate, formatDateTime, parseDateTime, wholeDays } from '../../../../model/values/times';
import { canonicalScalar, type ValueFormat } from '../../../../model/values/value-format';
import type { DeclaredType } from '../../inputs/declared-types';
import type { NumberStyle, WriterTool } from '../parse/dialect';
import { ESCAPED, type Fields } from '../parse/fields';
import { traitsOf } from '../parse/writer-tools';
import type { ColumnReading } from '../profile/column-types';
import { isBoolean, isUuid } from '../values/booleans-and-uuids';
import { DAY_FIRST, type DateTimeFormat, MONTH_FIRST, UNAMBIGUOUS_FORMATS } from '../values/date-time-formats';
import { DateTimeReader } from '../values/date-time-reader';
import { INTEGER_LIMITS, NumberReader, plainNumber } from '../values/number-reader';
import type { RowOutput } from './row-output';

/**
 * Writes a field as staging text, or throws a ValueError. Common formats are copied byte by byte. The rest go through
 * the codecs, since the sink's casts would round them or drop their zone.
 */
export type Converter = (field: number, start: number, end: number) => void;

export interface ConverterContext {
  readonly fields: Fields;
  readonly output: RowOutput;
  readonly numbers: NumberStyle;
  readonly formats: readonly DateTimeFormat[];
  readonly valueFormat: ValueFormat | undefined;
}

/** How one file writes a column's values. Undefined if they already have the format that the import reads. */
export function valueFormatOf(
  { epoch, blobs }: Pick<ColumnReading, 'epoch' | 'blobs'>,
  tool: WriterTool | undefined,
  settings: CsvSettings,
): ValueFormat | undefined {
  const { valueFormat } = traitsOf(tool);
  const nulls = [settings.null ?? []].flat().filter((marker) => marker !== '' && !isNumber(marker));
  if (!valueFormat && !epoch && !blobs && nulls.length === 0) return undefined;
  return { writer: valueFormat?.writer, blobs: blobs ?? valueFormat?.blobs, epoch, nulls };
}

/** Whether an empty value that is no null marker is a value of the column, as it is in text. */
export function keepsEmpty({ isText, declared }: ColumnReading, valueFormat: ValueFormat | undefined): boolean {
  const kind = typeof declared === 'object' ? declared.kind : undefined;
  return (
    isText ||
    (kind === 'blob' && valueFormat?.blobs !== undefined) ||
    (kind === 'duration' && valueFormat?.writer === 'dsbulk')
  );
}

export function converterOf(reading: ColumnReading, context: ConverterContext): Converter {
  const { fields, output, valueFormat } = context;
  const { type, declared } = reading;
  if (declared && valueFormat) return formatConverter(declared, valueFormat, context);
  switch (type.kind) {
    case 'text':
      return (field, start, end) => {
        if (fields.flags[field] === 0) output.plain(fields.bytes, start, end);
        else if (fields.has(field, ESCAPED)) output.text(fields.text(field));
        else output.quoted(fields.bytes, start, end);
      };
    case 'boolean':
    case 'uuid': {
      const isPlain = type.kind === 'boolean' ? isBoolean : isUuid;
      return (field, start, end) => {
        if (isPlain(fields.bytes, start, end)) output.lowerCase(fields.bytes, start, end);
        else output.text(normalized(type, fields.text(field)));
      };
    }
    case 'date':
    case 'timestamp':
      return dateTimeConverter(reading, context);
    default:
      return numberConverter(type, context);
  }
}

function normalized(type: StagedType, text: string): string {
  return canonicalText(defaultCqlType(type), text);
}

function formatConverter(
  type: DeclaredType,
  valueFormat: ValueFormat,
  { fields, output }: ConverterContext,
): Converter {
  if (type === 'userDefined') {
    // The type's fields are unknown here, so only Python strings and null markers can be converted.
    const isRead = (text: string): boolean => valueFormat.writer !== 'postgres' && /^\s*[{[]/.test(text);
    return (field) => {
      const text = fields.text(field);
      output.text(isRead(text) ? formatLiteral(parseLiteral(text, valueFormat)) : text);
    };
  }
  if (type.kind === 'blob' && valueFormat.blobs === 'raw')
    return (field) => output.text(`0x${fields.value(field).toString('hex')}`);
  return (field) => output.text(canonicalText(type, fields.text(field), valueFormat));
}

function numberConverter(type: StagedType, { fields, output, numbers }: ConverterContext): Converter {
  const reader = new NumberReader();
  const fits = fitTest(type, reader);
  return (field, start, end) => {
    if (reader.read(fields.bytes, start, end, numbers) && fits()) output.number(fields.bytes, start, end);
    else {
      const text = plainNumber(fields.text(field), numbers);
      output.text(type.kind === 'decimal' ? withinScale(text, type.scale) : normalized(type, text));
    }
  };
}

/** Whether the number that `reader` last read can be staged as it is written. */
function fitTest(type: StagedType, reader: NumberReader): () => boolean {
  switch (type.kind) {
    case 'int8':
    case 'int16':
    case 'int32':
    case 'int64': {
      const range = INTEGER_LIMITS[type.kind];
      return () => reader.isInteger && reader.isWithin(range);
    }
    case 'varint':
      return () => reader.isInteger;
    case 'decimal':
      return () => !reader.hasExponent && reader.scale <= type.scale;
    case 'bigdecimal':
      return () => !reader.hasExponent;
    default:
      return () => !reader.hasExponent && reader.whole + reader.scale < 38;
  }
}

/** The sink rejects a decimal that is too large, but would round one with too many digits after the point. */
function withinScale(text: string, scale: number): string {
  const decimal = reduceDecimal(parseDecimal(text));
  if (decimal.scale > scale) throw new ValueError(`has more than ${scale} digits after the point`);
  return formatDecimal(decimal);
}

function dateTimeConverter(
  { type, order }: ColumnReading,
  { fields, output, formats, numbers, valueFormat }: ConverterContext,
): Converter {
  const ordered = order === undefined || formats.length > 0 ? [] : [order === 'dayFirst' ? DAY_FIRST : MONTH_FIRST];
  const reader = new DateTimeReader([...formats, ...ordered, ...UNAMBIGUOUS_FORMATS]);
  const setting = type.kind === 'date' ? 'csv.dateFormat' : 'csv.timestampFormat';

  const dateTimeOf = (field: number): DateTime => {
    const written = fields.text(field).trim();
    const bytes = Buffer.from(written);
    if (reader.read(bytes, 0, bytes.length)) return reader.dateTime;
    const kind = type.kind === 'date' ? 'date' : 'timestamp';
    const text = valueFormat
      ? canonicalScalar(kind, valueFormat.epoch ? written.replace(numbers.mark, '.') : written, valueFormat)
      : written;
    // The codec handles years outside 1 to 9999, and gives the reason why an ISO date is invalid.
    if (/^[+-]?(\d{4,}-|infinity)/i.test(text)) return parseDateTime(text);
    throw new ValueError(
      formats.length > 0
        ? `not a valid date in the format of ${setting}`
        : (epochAdvice(text) ?? `not a valid date like 2015-03-04. For another format, set ${setting}`),
    );
  };

  if (type.kind !== 'timestamp') {
    return (field, start, end) => {
      if (reader.read(fields.bytes, start, end) && !reader.hasTime && !reader.hasZone) return output.date(reader);
      output.text(formatDate(wholeDays(dateTimeOf(field))));
    };
  }
  return (field, start, end) => {
    if (reader.read(fields.bytes, start, end) && reader.offset === 0 && reader.digits <= type.digits)
      return output.timestamp(reader, type.zoned);
    const dateTime = dateTimeOf(field);
    if (dateTime.nanoseconds % 10 ** (9 - type.digits) !== 0)
      throw new ValueError(`has more than ${type.digits} digits after the second`);
    output.text(type.zoned ? formatDateTime(dateTime) : formatDateTime(dateTime).slice(0, -'+00'.length));
  };
}
