import { type CqlType, containsKind, isMultiCell } from '../cql/cql-type';
import type { StagedType } from '../manifest/staged-type';
import { fieldNamed } from '../values/codec';

/** What happens to a staged column's values in a CQL type. A value that does not fit is rejected on its own. */
export interface Conversion {
  /** What the target type cannot keep, in words for `plan` and the result. */
  readonly losses: readonly string[];
  /** Whether different values always stay different, so that a unique key stays unique. */
  readonly keepsDistinct: boolean;
}

/** The source type of a Parquet byte column with no annotation, which may be text. */
export const UNMARKED_BYTES = 'BYTE_ARRAY';
export const WRITTEN_IN_HEX = 'bytes are written in hex, like 0xcafe';

const EXACT: Conversion = { losses: [], keepsDistinct: true };
const PARSED: Conversion = { losses: [], keepsDistinct: false };
const AS_HEX: Conversion = { losses: [WRITTEN_IN_HEX], keepsDistinct: true };
const lossy = (loss: string): Conversion => ({ losses: [loss], keepsDistinct: false });

const EXACT_NUMBERS = ['tinyint', 'smallint', 'int', 'bigint', 'varint', 'decimal', 'counter'];
const CUT_TO_MILLISECONDS = 'digits past the millisecond are cut';
const ROUNDED = 'values are rounded to the nearest binary floating-point number';

/** Undefined where no value of the staged type could become the CQL type. */
export function conversionOf(from: StagedType, to: CqlType): Conversion | undefined {
  if (to.kind === 'text' || to.kind === 'ascii') return from.kind === 'binary' ? AS_HEX : EXACT;
  switch (from.kind) {
    case 'text':
      if (from.spelling && to.kind === 'udt')
        return lossy(
          `a composite fills ${to.fields.map(({ name }) => name).join(', ')} by position, regardless of its own field names`,
        );
      if (containsKind(to, 'timestamp')) return lossy(`any ${CUT_TO_MILLISECONDS}`);
      return to.kind === 'float' || to.kind === 'double' ? lossy(ROUNDED) : PARSED;
    case 'int8':
    case 'int16':
    case 'int32':
    case 'int64':
    case 'varint':
    case 'decimal':
    case 'bigdecimal':
    case 'float32':
    case 'float64':
      return numberConversion(from.kind, to);
    case 'boolean':
    case 'inet':
    case 'time':
    case 'duration':
      return to.kind === from.kind ? EXACT : undefined;
    case 'binary':
      return ['blob', 'uuid', 'timeuuid'].includes(to.kind) ? EXACT : undefined;
    case 'uuid':
      return to.kind === 'uuid' || to.kind === 'timeuuid' ? EXACT : undefined;
    case 'date':
      return to.kind === 'date' || to.kind === 'timestamp' ? EXACT : undefined;
    case 'timestamp':
      if (to.kind === 'timestamp') return from.digits > 3 ? lossy(CUT_TO_MILLISECONDS) : EXACT;
      return to.kind === 'date' ? EXACT : undefined;
    case 'list':
      if (to.kind === 'tuple') return all(to.items.map((item) => conversionOf(from.of, item)));
      if (!('of' in to)) return undefined;
      return all([
        conversionOf(from.of, to.of),
        emptiness(to),
        to.kind === 'set' ? lossy('a set keeps neither order nor repeats') : EXACT,
      ]);
    case 'map':
      if (to.kind !== 'map') return undefined;
      return all([conversionOf(from.key, to.key), conversionOf(from.value, to.value), emptiness(to), PARSED]);
    case 'struct':
      return structConversion(from, to);
  }
}

function numberConversion(from: StagedType['kind'], to: CqlType): Conversion | undefined {
  if (to.kind === 'float') return ['int8', 'int16', 'float32'].includes(from) ? EXACT : lossy(ROUNDED);
  if (to.kind === 'double')
    return ['int8', 'int16', 'int32', 'float32', 'float64'].includes(from) ? EXACT : lossy(ROUNDED);
  if (to.kind === 'boolean') return PARSED;
  if (!EXACT_NUMBERS.includes(to.kind)) return undefined;
  // 0 and -0 become the same integer, and so do 1.0 and 1.00.
  return from.startsWith('float') || (from === 'bigdecimal' && to.kind !== 'decimal') ? PARSED : EXACT;
}

function structConversion(from: Extract<StagedType, { kind: 'struct' }>, to: CqlType): Conversion | undefined {
  if (to.kind === 'tuple' && to.items.length !== from.fields.length) return undefined;
  return all(
    from.fields.map((field, index) => {
      if (to.kind === 'tuple') return to.items[index] && conversionOf(field.type, to.items[index]);
      const match = to.kind === 'udt' ? fieldNamed(to, field.name) : undefined;
      return match && conversionOf(field.type, match.type);
    }),
  );
}

function emptiness(to: CqlType): Conversion {
  return isMultiCell(to) ? lossy(`an empty ${to.kind} reads back as null`) : EXACT;
}

function all(parts: readonly (Conversion | undefined)[]): Conversion | undefined {
  const known = parts.filter((part) => part !== undefined);
  if (known.length < parts.length) return undefined;
  return {
    losses: [...new Set(known.flatMap((part) => part.losses))],
    keepsDistinct: known.every((part) => part.keepsDistinct),
  };
}
