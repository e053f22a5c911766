/** How each PostgreSQL type is staged, and the expression that formats its values for that. */
import { decimalType, POSTGRES_TEXT, type StagedType, TEXT } from '../../model/manifest/staged-type';
import type { BaseType } from './type-catalog';

export interface StagedValue {
  readonly type: StagedType;
  readonly sql: string;
}

const PLAIN: Readonly<Record<string, StagedType>> = {
  bool: { kind: 'boolean' },
  int2: { kind: 'int16' },
  int4: { kind: 'int32' },
  int8: { kind: 'int64' },
  oid: { kind: 'int64' },
  float4: { kind: 'float32' },
  float8: { kind: 'float64' },
  money: { kind: 'bigdecimal' },
  bytea: { kind: 'binary' },
  uuid: { kind: 'uuid' },
  inet: { kind: 'inet' },
  date: { kind: 'date' },
  time: { kind: 'time' },
  interval: { kind: 'duration' },
};

/** The most that PostgreSQL stores, whatever a column declares. */
const MAX_DIMENSIONS = 6;

/** `wanted` is the CQL type that `types` gives the column. Where it holds more than the usual staged type, so does this. */
export function stagedValue(column: string, base: BaseType, wanted = ''): StagedValue {
  if (base.element) {
    return /^(text|varchar|ascii)$/i.test(wanted)
      ? { type: TEXT, sql: column }
      : arrayValue(column, base, base.element);
  }
  if (base.builtIn === 'numeric' && /^(text|varchar|ascii|float|double)$/i.test(wanted)) {
    return { type: { kind: 'bigdecimal' }, sql: column };
  }
  return { type: scalarType(base), sql: base.builtIn === 'money' ? `${column}::numeric` : column };
}

function scalarType({ builtIn, modifier }: BaseType): StagedType {
  switch (builtIn) {
    case 'numeric':
      // After a header of 4, the precision is in the upper half, and the scale is 11 bits with a sign.
      return modifier < 0 ? { kind: 'bigdecimal' } : decimalType((modifier - 4) >> 16, ((modifier - 4) << 21) >> 21);
    case 'timestamp':
    case 'timestamptz':
      return { kind: 'timestamp', zoned: builtIn === 'timestamptz', digits: modifier < 0 ? 6 : modifier };
    default:
      return builtIn === null || builtIn === 'record' ? POSTGRES_TEXT : (PLAIN[builtIn] ?? TEXT);
  }
}

/** An array of another shape than its column's keeps PostgreSQL's syntax. That is not JSON, so the sink rejects it. */
function arrayValue(column: string, { dimensions }: BaseType, element: BaseType): StagedValue {
  const depth = Math.min(Math.max(dimensions, 1), MAX_DIMENSIONS);
  const otherShapes = [`array_ndims(${column}) <> ${depth}`];
  let type = scalarType(element);
  for (let dimension = 1; dimension <= depth; dimension++) {
    otherShapes.push(`array_lower(${column}, ${dimension}) <> 1`);
    type = { kind: 'list', of: type };
  }
  const json = `to_json(${column}${elementCast(element)}::text[])::text`;
  return { type, sql: `CASE WHEN ${otherShapes.join(' OR ')} THEN ${column}::text ELSE ${json} END` };
}

/** Cast straight to text, char(n) would lose its padding, inet would gain a mask, and money a currency's sign. */
function elementCast({ builtIn }: BaseType): string {
  if (builtIn === 'money') return '::numeric[]';
  return builtIn === 'bpchar' || builtIn === 'inet' ? '::text' : '';
}

/** The length of text and bytea is known without fetching them from TOAST. */
export function lengthSql(column: string, { builtIn }: BaseType): string {
  return builtIn === 'bytea' ? `2 * octet_length(${column})::bigint` : `octet_length(${column}::text)`;
}
