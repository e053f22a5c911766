import { ValueError } from '../../../../model/errors';
import { defaultCqlType, type StagedType } from '../../../../model/staged-type';
import { decodeValue, encodeValue } from '../../../../model/values/codec';
import { formatDecimal, parseDecimal, reduceDecimal } from '../../../../model/values/numbers';
import { formatDate, formatMoment, type Moment, parseMoment } from '../../../../model/values/times';
import type { ColumnReading } from './column-types';
import type { NumberStyle } from './dialect';
import { ESCAPED, type Fields } from './fields';
import { DAY_FIRST, MONTH_FIRST, type MomentFormat, UNMISTAKABLE } from './moment-formats';
import { MomentReader } from './moment-reader';
import { INTEGER_LIMITS, NumberShape, plainNumber } from './number-shape';
import { isBoolean, isUuid } from './plain-values';
import type { RowOutput } from './row-output';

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
}

export function converterOf(reading: ColumnReading, context: Conversions): Converter {
  const { fields, output } = context;
  const { type } = reading;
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
  const cqlType = defaultCqlType(type);
  return decodeValue(cqlType, encodeValue(cqlType, text));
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

function momentConverter({ type, order }: ColumnReading, { fields, output, formats }: Conversions): Converter {
  const ordered = order === undefined || formats.length > 0 ? [] : [order === 'dayFirst' ? DAY_FIRST : MONTH_FIRST];
  const reader = new MomentReader([...formats, ...ordered, ...UNMISTAKABLE]);
  const setting = type.kind === 'date' ? 'csv.dateFormat' : 'csv.timestampFormat';

  const momentOf = (field: number): Moment => {
    const text = fields.text(field).trim();
    const bytes = Buffer.from(text);
    if (reader.read(bytes, 0, bytes.length)) return reader.moment;
    // Far years, and the reasons why an ISO date is none, are the codecs' to know.
    if (/^[+-]?(\d{4,}-|infinity)/i.test(text)) return parseMoment(text);
    throw new ValueError(
      formats.length > 0
        ? `not a real date in the form of ${setting}`
        : `not a real date in a form like 2015-03-04. Set ${setting} for another form`,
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
