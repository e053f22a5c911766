import { z } from 'zod';
import { type CqlType, freeze } from '../cql/cql-type';

const PLAIN_KINDS = [
  'boolean',
  'int8',
  'int16',
  'int32',
  'int64',
  'float32',
  'float64',
  'binary',
  'date',
  // These fit no Parquet type that Spark, DuckDB and pyarrow all read, so parts hold them as text.
  'varint',
  'bigdecimal',
  'uuid',
  'inet',
  'time',
  'duration',
] as const;

/** What a column means once staged, whatever its source. docs/reference/staging.md gives its Parquet type and text. */
export type StagedType =
  | { readonly kind: (typeof PLAIN_KINDS)[number] }
  /** `spelling` says by whose rules the text is read where it becomes a collection or a user type. */
  | { readonly kind: 'text'; readonly spelling?: 'postgres' | undefined }
  | { readonly kind: 'decimal'; readonly precision: number; readonly scale: number }
  /** `digits` counts the digits after the second. A zoned value is in UTC. Past 6 digits, parts hold text. */
  | { readonly kind: 'timestamp'; readonly zoned: boolean; readonly digits: number }
  | { readonly kind: 'list'; readonly of: StagedType }
  | { readonly kind: 'map'; readonly key: StagedType; readonly value: StagedType }
  | { readonly kind: 'struct'; readonly fields: readonly { readonly name: string; readonly type: StagedType }[] };

export const stagedTypeSchema: z.ZodType<StagedType> = z.lazy(() =>
  z.union([
    z.object({ kind: z.enum(PLAIN_KINDS) }),
    z.object({ kind: z.literal('text'), spelling: z.literal('postgres').optional() }),
    z.object({ kind: z.literal('decimal'), precision: z.int().min(1).max(38), scale: z.int().min(0).max(38) }),
    z.object({ kind: z.literal('timestamp'), zoned: z.boolean(), digits: z.int().min(0).max(9) }),
    z.object({ kind: z.literal('list'), of: stagedTypeSchema }),
    z.object({ kind: z.literal('map'), key: stagedTypeSchema, value: stagedTypeSchema }),
    z.object({ kind: z.literal('struct'), fields: z.array(z.object({ name: z.string(), type: stagedTypeSchema })) }),
  ]),
);

export const TEXT: StagedType = { kind: 'text' };
export const POSTGRES_TEXT: StagedType = { kind: 'text', spelling: 'postgres' };

/** A decimal of this precision and scale, as text where Parquet has no such decimal. */
export function decimalType(precision: number, scale: number): StagedType {
  const fits = precision >= 1 && precision <= 38 && scale >= 0 && scale <= precision;
  return fits ? { kind: 'decimal', precision, scale } : { kind: 'bigdecimal' };
}

/** The type that a created table gives to a staged column. */
export function defaultCqlType(type: StagedType): CqlType {
  const inner = (of: StagedType): CqlType => freeze(defaultCqlType(of));
  switch (type.kind) {
    case 'int8':
      return { kind: 'tinyint' };
    case 'int16':
      return { kind: 'smallint' };
    case 'int32':
      return { kind: 'int' };
    case 'int64':
      return { kind: 'bigint' };
    case 'float32':
      return { kind: 'float' };
    case 'float64':
      return { kind: 'double' };
    case 'binary':
      return { kind: 'blob' };
    case 'bigdecimal':
      return { kind: 'decimal' };
    case 'list':
      return { kind: 'list', of: inner(type.of), frozen: false };
    case 'map':
      return { kind: 'map', key: inner(type.key), value: inner(type.value), frozen: false };
    case 'struct':
      return { kind: 'tuple', items: type.fields.map((field) => inner(field.type)) };
    default:
      return { kind: type.kind };
  }
}

/** How a Cassandra column is staged. */
export function stagedTypeOf(type: CqlType): StagedType {
  switch (type.kind) {
    case 'tinyint':
      return { kind: 'int8' };
    case 'smallint':
      return { kind: 'int16' };
    case 'int':
      return { kind: 'int32' };
    case 'bigint':
    case 'counter':
      return { kind: 'int64' };
    case 'float':
      return { kind: 'float32' };
    case 'double':
      return { kind: 'float64' };
    case 'decimal':
      return { kind: 'bigdecimal' };
    case 'ascii':
      return TEXT;
    case 'blob':
      return { kind: 'binary' };
    case 'timeuuid':
      return { kind: 'uuid' };
    case 'timestamp':
      return { kind: 'timestamp', zoned: true, digits: 3 };
    case 'list':
    case 'set':
    case 'vector':
      return { kind: 'list', of: stagedTypeOf(type.of) };
    case 'map':
      return { kind: 'map', key: stagedTypeOf(type.key), value: stagedTypeOf(type.value) };
    case 'tuple':
      return { kind: 'struct', fields: type.items.map((item, i) => ({ name: `_${i + 1}`, type: stagedTypeOf(item) })) };
    case 'udt':
      return { kind: 'struct', fields: type.fields.map(({ name, type }) => ({ name, type: stagedTypeOf(type) })) };
    default:
      return { kind: type.kind };
  }
}
