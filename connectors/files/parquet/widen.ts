/** Files of one table may give a column different types. */
import { decimalType, type StagedType } from '../../../model/manifest/staged-type';
import { duckType, fromTextSql, toTextSql } from '../../duckdb/staged-sql';

const INTEGER_DIGITS: Partial<Record<StagedType['kind'], number>> = { int8: 3, int16: 5, int32: 10, int64: 19 };

export const isSameType = (a: StagedType, b: StagedType): boolean => JSON.stringify(a) === JSON.stringify(b);

/** The type that holds every value of both unchanged, if there is one. */
export function widest(a: StagedType, b: StagedType, isNested = false): StagedType | undefined {
  if (isSameType(a, b)) return a;
  if (a.kind === 'timestamp' && b.kind === 'timestamp')
    return a.zoned === b.zoned ? { ...a, digits: Math.max(a.digits, b.digits) } : undefined;
  if (a.kind === 'list' && b.kind === 'list') {
    const of = widest(a.of, b.of, true);
    return of && { kind: 'list', of };
  }
  if (a.kind === 'map' && b.kind === 'map') {
    const [key, value] = [widest(a.key, b.key, true), widest(a.value, b.value, true)];
    return key && value && { kind: 'map', key, value };
  }
  if (a.kind === 'struct' && b.kind === 'struct') {
    const types = new Map<string, StagedType>();
    for (const { name, type } of [...a.fields, ...b.fields]) {
      const merged = widest(types.get(name) ?? type, type, true);
      if (!merged) return undefined;
      types.set(name, merged);
    }
    return { kind: 'struct', fields: [...types].map(([name, type]) => ({ name, type })) };
  }
  // Inner values are widened by way of their text, which would change a float.
  if (a.kind.startsWith('float') && b.kind.startsWith('float')) return isNested ? undefined : { kind: 'float64' };
  return widestNumber(a, b);
}

function widestNumber(a: StagedType, b: StagedType): StagedType | undefined {
  const digits = (type: StagedType): { whole: number | undefined; scale: number } =>
    type.kind === 'decimal'
      ? { whole: type.precision - type.scale, scale: type.scale }
      : { whole: type.kind === 'bigdecimal' ? Number.POSITIVE_INFINITY : INTEGER_DIGITS[type.kind], scale: 0 };
  const [left, right] = [digits(a), digits(b)];
  if (left.whole === undefined || right.whole === undefined) return undefined;
  if (a.kind in INTEGER_DIGITS && b.kind in INTEGER_DIGITS) return left.whole > right.whole ? a : b;
  const scale = Math.max(left.scale, right.scale);
  return decimalType(Math.max(left.whole, right.whole) + scale, scale);
}

export function widenSql(value: string, from: StagedType, to: StagedType): string {
  if (duckType(from) === duckType(to)) return value;
  return to.kind === 'float64' ? `CAST(${value} AS DOUBLE)` : fromTextSql(`(${toTextSql(value, from)})`, to);
}
