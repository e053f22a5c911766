import { ValueError } from '../../../../model/errors/errors';
import type { CsvSettings } from '../../../../model/job/schema';
import { defaultCqlType, type StagedType } from '../../../../model/manifest/staged-type';
import { canonicalText } from '../../../../model/values/codec';
import { formatLiteral, parseLiteral } from '../../../../model/values/literal';
import { formatDecimal, isNumber, parseDecimal, reduceDecimal } from '../../../../model/values/numbers';
import { type DateTime, epochAdvice, formatDate, formatDateTime, parseDateTime } from '../../../../model/values/times';
import { canonicalScalar, type ValueFormat } from '../../../../model/values/value-format';
import type { DeclaredType } from '../../common/declared-types';
import type { NumberStyle } from '../parse/dialect';
import { ESCAPED, type Fields } from '../parse/fields';
import { traitsOf, type WriterTool } from '../parse/writer-tools';
import type { ColumnReading } from '../profile/column-types';
import { isBoolean, isUuid } from '../values/booleans-and-uuids';
import { DAY_FIRST, type DateTimeFormat, MONTH_FIRST, UNAMBIGUOUS_FORMATS } from '../values/date-time-formats';
import { DateTimeReader } from '../values/date-time-reader';
import { INTEGER_LIMITS, NumberReader, plainNumber } from '../values/number-reader';
import type { RowOutput } from './row-output';

/**
 * Writes a field as staging text, or throws a ValueError. Usual spellings go from bytes to bytes. The rest pass through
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

/** How one file spells a column's values. Undefined where they have the spellings that the import reads. */
export function valueFormatOf(
  { epoch, blobs }: Pick<ColumnReading, 'epoch' | 'blobs'>,
  tool: WriterTool | undefined,
  settings: CsvSettings,
): ValueFormat | undefined {
  const { spelling } = traitsOf(tool);
  const nulls = [settings.null ?? []].flat().filter((marker) => marker !== '' && !isNumber(marker));
  if (!spelling && !epoch && !blobs && nulls.length === 0) return undefined;
  return { writer: spelling?.writer, blobs: blobs ?? spelling?.blobs, epoch, nulls };
}

/** Whether an empty value that is no null marker is a value of the column, as it is in text. */
export function keepsEmpty({ isText, declared }: ColumnReading, spelling: ValueFormat | undefined): boolean {
  const kind = typeof declared === 'object' ? declared.kind : undefined;
  return (
    isText ||
    (kind === 'blob' && spelling?.blobs !== undefined) ||
    (kind === 'duration' && spelling?.writer === 'dsbulk')
  );
}

export function converterOf(reading: ColumnReading, context: ConverterContext): Converter {
  const { fields, output, valueFormat } = context;
  const { type, declared } = reading;
  if (declared && valueFormat) return spellingConverter(declared, valueFormat, context);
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
        else output.text(respelled(type, fields.text(field)));
      };
    }
    case 'date':
    case 'timestamp':
      return momentConverter(reading, context);
    default:
      return numberConverter(type, context);
  }
}

function respelled(type: StagedType, text: string): string {
  return canonicalText(defaultCqlType(type), text);
}

function spellingConverter(type: DeclaredType, spelling: ValueFormat, { fields, output }: ConverterContext): Converter {
  if (type === 'userDefined') {
    // With no fields to go by, only Python's strings and the null markers can be read here.
    const isRead = (text: string): boolean => spelling.writer !== 'postgres' && /^\s*[{[]/.test(text);
    return (field) => {
      const text = fields.text(field);
      output.text(isRead(text) ? formatLiteral(parseLiteral(text, spelling)) : text);
    };
  }
  if (type.kind === 'blob' && spelling.blobs === 'raw')
    return (field) => output.text(`0x${fields.value(field).toString('hex')}`);
  return (field) => output.text(canonicalText(type, fields.text(field), spelling));
}

function numberConverter(type: StagedType, { fields, output, numbers }: ConverterContext): Converter {
  const shape = new NumberReader();
  const fits = fitTest(type, shape);
  return (field, start, end) => {
    if (shape.read(fields.bytes, start, end, numbers) && fits()) output.number(fields.bytes, start, end);
    else {
      const text = plainNumber(fields.text(field), numbers);
      output.text(type.kind === 'decimal' ? withinScale(text, type.scale) : respelled(type, text));
    }
  };
}

/** Whether the number that `shape` has read can be staged as it is written. */
function fitTest(type: StagedType, shape: NumberReader): () => boolean {
  switch (type.kind) {
    case 'int8':
    case 'int16':
    case 'int32':
    case 'int64': {
      const range = INTEGER_LIMITS[type.kind];
      return () => shape.isInteger && shape.isWithin(range);
    }
    case 'varint':
      return () => shape.isInteger;
    case 'decimal':
      return () => !shape.hasExponent && shape.scale <= type.scale;
    case 'bigdecimal':
      return () => !shape.hasExponent;
    default:
      return () => !shape.hasExponent && shape.whole + shape.scale < 38;
  }
}

/** The sink rejects a decimal that is too large, but would round one that is too fine. */
function withinScale(text: string, scale: number): string {
  const decimal = reduceDecimal(parseDecimal(text));
  if (decimal.scale > scale) throw new ValueError(`has more than ${scale} digits after the point`);
  return formatDecimal(decimal);
}

function momentConverter(
  { type, order }: ColumnReading,
  { fields, output, formats, numbers, valueFormat }: ConverterContext,
): Converter {
  const ordered = order === undefined || formats.length > 0 ? [] : [order === 'dayFirst' ? DAY_FIRST : MONTH_FIRST];
  const reader = new DateTimeReader([...formats, ...ordered, ...UNAMBIGUOUS_FORMATS]);
  const setting = type.kind === 'date' ? 'csv.dateFormat' : 'csv.timestampFormat';

  const momentOf = (field: number): DateTime => {
    const written = fields.text(field).trim();
    const bytes = Buffer.from(written);
    if (reader.read(bytes, 0, bytes.length)) return reader.dateTime;
    const kind = type.kind === 'date' ? 'date' : 'timestamp';
    const text = valueFormat
      ? canonicalScalar(kind, valueFormat.epoch ? written.replace(numbers.mark, '.') : written, valueFormat)
      : written;
    // Far years, and the reasons why an ISO date is none, are the codecs' to know.
    if (/^[+-]?(\d{4,}-|infinity)/i.test(text)) return parseDateTime(text);
    throw new ValueError(
      formats.length > 0
        ? `not a real date in the form of ${setting}`
        : (epochAdvice(text) ?? `not a real date in a form like 2015-03-04. Set ${setting} for another form`),
    );
  };

  if (type.kind !== 'timestamp') {
    return (field, start, end) => {
      if (reader.read(fields.bytes, start, end) && !reader.hasTime && !reader.hasZone) return output.date(reader);
      const { days, nanoseconds } = momentOf(field);
      if (nanoseconds !== 0) throw new ValueError('has a time of day, which a date cannot hold');
      output.text(formatDate(days));
    };
  }
  return (field, start, end) => {
    if (reader.read(fields.bytes, start, end) && reader.offset === 0 && reader.digits <= type.digits)
      return output.timestamp(reader, type.zoned);
    const moment = momentOf(field);
    if (moment.nanoseconds % 10 ** (9 - type.digits) !== 0)
      throw new ValueError(`has more than ${type.digits} digits after the second`);
    output.text(type.zoned ? formatDateTime(moment) : formatDateTime(moment).slice(0, -'+00'.length));
  };
}
