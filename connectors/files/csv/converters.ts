import { ValueError } from '../../../model/errors/errors';
import type { CsvSettings } from '../../../model/job/schema';
import { defaultCqlType, type StagedType } from '../../../model/manifest/staged-type';
import { respell } from '../../../model/values/codec';
import { formatLiteral, parseLiteral } from '../../../model/values/literal';
import { formatDecimal, isNumber, parseDecimal, reduceDecimal } from '../../../model/values/numbers';
import { type Spelling, usualSpelling } from '../../../model/values/spelling';
import { epochAdvice, formatDate, formatMoment, type Moment, parseMoment } from '../../../model/values/times';
import type { DeclaredType } from '../declared-types';
import type { ColumnReading } from './column-types';
import type { NumberStyle } from './dialect';
import { ESCAPED, type Fields } from './fields';
import { DAY_FIRST, MONTH_FIRST, type MomentFormat, UNMISTAKABLE } from './moment-formats';
import { MomentReader } from './moment-reader';
import { INTEGER_LIMITS, NumberShape, plainNumber } from './number-shape';
import { isBoolean, isUuid } from './plain-values';
import type { RowOutput } from './row-output';
import { type Tool, traitsOf } from './tools';

/**
 * Writes a field as staging text, or throws a ValueError. Usual spellings go from bytes to bytes. The rest pass through
 * the codecs, since the sink's casts would round them or drop their zone.
 */
export type Converter = (field: number, start: number, end: number) => void;

export interface Conversions {
  readonly fields: Fields;
  readonly output: RowOutput;
  readonly numbers: NumberStyle;
  readonly formats: readonly MomentFormat[];
  readonly spelling: Spelling | undefined;
}

/** How one file spells a column's values. Undefined where they have the spellings that the import reads. */
export function spellingOf(
  { epoch, blobs }: Pick<ColumnReading, 'epoch' | 'blobs'>,
  tool: Tool | undefined,
  settings: CsvSettings,
): Spelling | undefined {
  const { spelling } = traitsOf(tool);
  const nulls = [settings.null ?? []].flat().filter((marker) => marker !== '' && !isNumber(marker));
  if (!spelling && !epoch && !blobs && nulls.length === 0) return undefined;
  return { writer: spelling?.writer, blobs: blobs ?? spelling?.blobs, epoch, nulls };
}

/** Whether an empty value that is no null marker is a value of the column, as it is in text. */
export function keepsEmpty({ isText, declared }: ColumnReading, spelling: Spelling | undefined): boolean {
  const kind = typeof declared === 'object' ? declared.kind : undefined;
  return (
    isText ||
    (kind === 'blob' && spelling?.blobs !== undefined) ||
    (kind === 'duration' && spelling?.writer === 'dsbulk')
  );
}

export function converterOf(reading: ColumnReading, context: Conversions): Converter {
  const { fields, output, spelling } = context;
  const { type, declared } = reading;
  if (declared && spelling) return spellingConverter(declared, spelling, context);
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
  return respell(defaultCqlType(type), text);
}

function spellingConverter(type: DeclaredType, spelling: Spelling, { fields, output }: Conversions): Converter {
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
  return (field) => output.text(respell(type, fields.text(field), spelling));
}

function numberConverter(type: StagedType, { fields, output, numbers }: Conversions): Converter {
  const shape = new NumberShape();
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
function fitTest(type: StagedType, shape: NumberShape): () => boolean {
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
  { fields, output, formats, numbers, spelling }: Conversions,
): Converter {
  const ordered = order === undefined || formats.length > 0 ? [] : [order === 'dayFirst' ? DAY_FIRST : MONTH_FIRST];
  const reader = new MomentReader([...formats, ...ordered, ...UNMISTAKABLE]);
  const setting = type.kind === 'date' ? 'csv.dateFormat' : 'csv.timestampFormat';

  const momentOf = (field: number): Moment => {
    const written = fields.text(field).trim();
    const bytes = Buffer.from(written);
    if (reader.read(bytes, 0, bytes.length)) return reader.moment;
    const kind = type.kind === 'date' ? 'date' : 'timestamp';
    const text = spelling
      ? usualSpelling(kind, spelling.epoch ? written.replace(numbers.mark, '.') : written, spelling)
      : written;
    // Far years, and the reasons why an ISO date is none, are the codecs' to know.
    if (/^[+-]?(\d{4,}-|infinity)/i.test(text)) return parseMoment(text);
    throw new ValueError(
      formats.length > 0
        ? `not a real date in the form of ${setting}`
        : (epochAdvice(text) ?? `not a real date in a form like 2015-03-04. Set ${setting} for another form`),
    );
  };

  if (type.kind !== 'timestamp') {
    return (field, start, end) => {
      if (reader.read(fields.bytes, start, end) && !reader.hasClock && !reader.hasZone) return output.date(reader);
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
    output.text(type.zoned ? formatMoment(moment) : formatMoment(moment).slice(0, -'+00'.length));
  };
}
