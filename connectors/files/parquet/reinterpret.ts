/** Converts values whose meaning differs from their Parquet type: bytes that are text, and numbers that are times. */

import { isUtf8 } from 'node:buffer';
import { type CqlType, containsKind } from '../../../model/cql/cql-type';
import { ValueError } from '../../../model/errors/errors';
import { type StagedType, TEXT } from '../../../model/manifest/staged-type';
import { canonicalText, fieldNamed } from '../../../model/values/codec';
import { dateTimeOfEpoch, type EpochUnit, epochDigits, nanosecondsIn } from '../../../model/values/epochs';
import { formatDate, formatDateTime, parseDateTime, wholeDays } from '../../../model/values/times';
import type { Declaration } from '../inputs/declared-types';

/** Staging text, with any JSON parsed. */
type Value = string | null | Value[] | { [field: string]: Value };

export interface Reinterpreted {
  readonly type: StagedType;
  /** From staging text to staging text. It may throw a ValueError. Absent where the values stay as they are. */
  readonly convert?: ((text: string) => string) | undefined;
  /** Whether a date or timestamp column has numbers, and no unit is set for them. */
  readonly lacksUnit?: boolean | undefined;
}

export interface TypeHints extends Declaration {
  /** Set where Arrow's metadata says that the integers are durations. */
  readonly duration?: EpochUnit | undefined;
}

interface Part {
  readonly type: StagedType;
  readonly convert?: ((value: Value) => Value) | undefined;
}

const NUMBERS = ['int8', 'int16', 'int32', 'int64', 'decimal', 'bigdecimal', 'float32', 'float64'];

export function reinterpret(from: StagedType, hints: TypeHints): Reinterpreted {
  let lacksUnit = false;
  const apply = ({ convert }: Part, value: Value | undefined = null): Value =>
    convert && value !== null ? convert(value) : value;
  const partOf = (type: StagedType, to: CqlType | undefined): Part => {
    const nested = (staged: StagedType, parts: Part[], convert: (value: never) => Value): Part =>
      parts.some((part) => part.convert) ? { type: staged, convert: (value) => convert(value as never) } : { type };
    switch (type.kind) {
      case 'list': {
        const of = partOf(type.of, to && ('of' in to ? to.of : to.kind === 'tuple' ? to.items[0] : to));
        return nested({ kind: 'list', of: of.type }, [of], (items: Value[]) => items.map((item) => apply(of, item)));
      }
      case 'map': {
        const [key, value] = [
          partOf(type.key, to?.kind === 'map' ? to.key : to),
          partOf(type.value, to?.kind === 'map' ? to.value : to),
        ];
        return nested({ kind: 'map', key: key.type, value: value.type }, [key, value], (pairs: Value[][]) =>
          pairs.map((pair) => [apply(key, pair[0]), apply(value, pair[1])]),
        );
      }
      case 'struct': {
        const fields = type.fields.map(({ name, type: of }, index) => ({
          name,
          ...partOf(of, to?.kind === 'udt' ? fieldNamed(to, name)?.type : to?.kind === 'tuple' ? to.items[index] : to),
        }));
        return nested(
          { kind: 'struct', fields: fields.map(({ name, type }) => ({ name, type })) },
          fields,
          (struct: Record<string, Value>) =>
            Object.fromEntries(fields.map((field) => [field.name, apply(field, struct[field.name])])),
        );
      }
      default: {
        const leaf = reinterpretLeaf(type, to, hints);
        lacksUnit ||= leaf.lacksUnit === true;
        return { type: leaf.type, convert: leaf.convert as Part['convert'] };
      }
    }
  };
  const { type, convert } = partOf(from, typeof hints.type === 'object' ? hints.type : undefined);
  if (!convert) return { type, lacksUnit };
  const isNested = ['list', 'map', 'struct'].includes(from.kind);
  return {
    type,
    lacksUnit,
    convert: (text) => (isNested ? JSON.stringify(convert(JSON.parse(text))) : (convert(text) as string)),
  };
}

function reinterpretLeaf(from: StagedType, to: CqlType | undefined, hints: TypeHints): Reinterpreted {
  const { epoch, blobs, duration } = hints;
  if (duration && from.kind === 'int64' && (!to || to.kind === 'duration')) {
    const convert = (text: string): string => canonicalText({ kind: 'duration' }, `${nanosecondsIn(text, duration)}ns`);
    return { type: { kind: 'duration' }, convert };
  }
  if (!to) return { type: from };
  if (from.kind === 'binary' && !['blob', 'uuid', 'timeuuid'].includes(to.kind)) {
    const { type, convert = (text: string): string => text } = reinterpretLeaf(TEXT, to, hints);
    return { type, convert: (hex) => convert(utf8Text(hex)) };
  }
  const isNumber = NUMBERS.includes(from.kind);
  if (to.kind === 'timestamp' || to.kind === 'date') {
    if (!epoch || !(isNumber || from.kind === 'text')) return { type: from, lacksUnit: isNumber };
    const scale = from.kind === 'decimal' ? from.scale : from.kind.startsWith('int') ? 0 : 9;
    const type: StagedType =
      to.kind === 'date' ? { kind: 'date' } : { kind: 'timestamp', zoned: true, digits: epochDigits(epoch, scale) };
    return { type, convert: (text) => dateTimeText(text, to.kind === 'date', epoch) };
  }
  const hasFormat =
    (blobs && containsKind(to, 'blob')) || (epoch && (containsKind(to, 'timestamp') || containsKind(to, 'date')));
  if (from.kind !== 'text' || !hasFormat) return { type: from };
  return {
    type: to.kind === 'blob' ? { kind: 'binary' } : TEXT,
    convert: (text) => canonicalText(to, text, { epoch, blobs }),
  };
}

function dateTimeText(text: string, isDate: boolean, unit: EpochUnit): string {
  const dateTime = dateTimeOfEpoch(text, unit) ?? parseDateTime(text);
  return isDate ? formatDate(wholeDays(dateTime)) : formatDateTime(dateTime);
}

function utf8Text(hex: string): string {
  const bytes = Buffer.from(hex.slice(2), 'hex');
  if (!isUtf8(bytes)) throw new ValueError('its bytes are not UTF-8 text. Give the column the type blob');
  return bytes.toString();
}
