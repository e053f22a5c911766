/** How a value of any DuckDB type is staged without loss. Transforms and Parquet sources both use it. */
import { type DuckDBType, DuckDBTypeId } from '@duckdb/node-api';
import { type CqlType, freeze } from '../../model/cql/cql-type';
import { RefusedError } from '../../model/errors/errors';
import { defaultCqlType, type StagedType, TEXT } from '../../model/manifest/staged-type';
import { quoteName } from '../../model/text/names';

export interface StagedValue {
  readonly type: StagedType;
  readonly cql: CqlType;
  /** Turns an expression into the type that parts hold. Absent where it has that type already. */
  readonly convert?: ((value: string) => string) | undefined;
}

/** What is known of a value beyond its DuckDB type: how all of it is staged, or the same about its inner values. */
export interface TypeHint {
  readonly staged?: StagedValue | undefined;
  /** A list's element, a map's key and value, or a struct's fields. */
  readonly inner?: readonly (TypeHint | undefined)[] | undefined;
}

export function stagedValue(type: StagedType, convert?: StagedValue['convert']): StagedValue {
  return { type, cql: defaultCqlType(type), convert };
}

const castTo =
  (type: string) =>
  (value: string): string =>
    `CAST(${value} AS ${type})`;
const asText = castTo('VARCHAR');
const timestamp = (digits: number, zoned = false): StagedType => ({ kind: 'timestamp', zoned, digits });

/** ISO 8601 with a sign on each number. Months, days and time stay separate, as they do in Cassandra. */
function durationText(value: string): string {
  const unit = (part: string, letter: string): string =>
    `coalesce(nullif(datepart('${part}', ${value}), 0) || '${letter}', '')`;
  const seconds = `CAST(CAST(datepart('microsecond', ${value}) AS DECIMAL(18, 0)) * 0.000001 AS VARCHAR)`;
  const time = `${unit('hour', 'H')} || ${unit('minute', 'M')} || rtrim(rtrim(${seconds}, '0'), '.') || 'S'`;
  const whole = `'P' || ${unit('year', 'Y')} || ${unit('month', 'M')} || ${unit('day', 'D')} || 'T' || ${time}`;
  return `regexp_replace(${whole}, '([YMD])T0S$|([HM])0S$', '\\1\\2')`;
}

const SCALARS: Partial<Record<DuckDBTypeId, StagedValue>> = {
  [DuckDBTypeId.BOOLEAN]: stagedValue({ kind: 'boolean' }),
  [DuckDBTypeId.TINYINT]: stagedValue({ kind: 'int8' }),
  [DuckDBTypeId.SMALLINT]: stagedValue({ kind: 'int16' }),
  [DuckDBTypeId.INTEGER]: stagedValue({ kind: 'int32' }),
  [DuckDBTypeId.BIGINT]: stagedValue({ kind: 'int64' }),
  [DuckDBTypeId.UTINYINT]: stagedValue({ kind: 'int16' }, castTo('SMALLINT')),
  [DuckDBTypeId.USMALLINT]: stagedValue({ kind: 'int32' }, castTo('INTEGER')),
  [DuckDBTypeId.UINTEGER]: stagedValue({ kind: 'int64' }, castTo('BIGINT')),
  [DuckDBTypeId.UBIGINT]: {
    type: { kind: 'decimal', precision: 20, scale: 0 },
    cql: { kind: 'varint' },
    convert: castTo('DECIMAL(20, 0)'),
  },
  [DuckDBTypeId.HUGEINT]: stagedValue({ kind: 'varint' }, asText),
  [DuckDBTypeId.UHUGEINT]: stagedValue({ kind: 'varint' }, asText),
  [DuckDBTypeId.BIGNUM]: stagedValue({ kind: 'varint' }, asText),
  [DuckDBTypeId.FLOAT]: stagedValue({ kind: 'float32' }),
  [DuckDBTypeId.DOUBLE]: stagedValue({ kind: 'float64' }),
  [DuckDBTypeId.VARCHAR]: stagedValue(TEXT),
  [DuckDBTypeId.ENUM]: stagedValue(TEXT, asText),
  [DuckDBTypeId.BIT]: stagedValue(TEXT, asText),
  [DuckDBTypeId.TIME_TZ]: stagedValue(TEXT, asText),
  [DuckDBTypeId.SQLNULL]: stagedValue(TEXT, asText),
  [DuckDBTypeId.BLOB]: stagedValue({ kind: 'binary' }),
  [DuckDBTypeId.UUID]: stagedValue({ kind: 'uuid' }, asText),
  [DuckDBTypeId.DATE]: stagedValue({ kind: 'date' }),
  [DuckDBTypeId.TIME]: stagedValue({ kind: 'time' }, asText),
  [DuckDBTypeId.TIME_NS]: stagedValue({ kind: 'time' }, asText),
  [DuckDBTypeId.INTERVAL]: stagedValue({ kind: 'duration' }, durationText),
  [DuckDBTypeId.TIMESTAMP_S]: stagedValue(timestamp(0), castTo('TIMESTAMP')),
  [DuckDBTypeId.TIMESTAMP_MS]: stagedValue(timestamp(3), castTo('TIMESTAMP')),
  [DuckDBTypeId.TIMESTAMP]: stagedValue(timestamp(6)),
  [DuckDBTypeId.TIMESTAMP_TZ]: stagedValue(timestamp(6, true)),
  [DuckDBTypeId.TIMESTAMP_NS]: stagedValue(timestamp(9), asText),
};

/** The types directly inside one, in the order of `TypeHint.inner`. */
export function innerDuckTypes(type: DuckDBType): readonly DuckDBType[] {
  if (type.typeId === DuckDBTypeId.LIST || type.typeId === DuckDBTypeId.ARRAY) return [type.valueType];
  if (type.typeId === DuckDBTypeId.MAP) return [type.keyType, type.valueType];
  return type.typeId === DuckDBTypeId.STRUCT ? type.entryTypes : [];
}

/** `column` names the value in the refusal of a type that has no counterpart in Cassandra. */
export function stageDuckType(type: DuckDBType, hint: TypeHint | undefined, column: string, depth = 0): StagedValue {
  if (hint?.staged) return hint.staged;
  const inner = (of: DuckDBType, index: number): StagedValue =>
    stageDuckType(of, hint?.inner?.[index], column, depth + 1);
  const item = `_cassferry_item${depth}`;
  switch (type.typeId) {
    case DuckDBTypeId.DECIMAL:
      return stagedValue({ kind: 'decimal', precision: type.width, scale: type.scale });
    case DuckDBTypeId.LIST:
    case DuckDBTypeId.ARRAY: {
      const of = inner(type.valueType, 0);
      const convert = (list: string): string => `list_transform(${list}, lambda ${item}: ${converted(of, item)})`;
      return {
        type: { kind: 'list', of: of.type },
        cql: { kind: 'list', of: freeze(of.cql), frozen: false },
        convert: of.convert || type.typeId === DuckDBTypeId.ARRAY ? convert : undefined,
      };
    }
    case DuckDBTypeId.MAP: {
      const [key, value] = [inner(type.keyType, 0), inner(type.valueType, 1)];
      const entry = `struct_pack(k := ${converted(key, `${item}['key']`)}, v := ${converted(value, `${item}['value']`)})`;
      const convert = (map: string): string =>
        `map_from_entries(list_transform(map_entries(${map}), lambda ${item}: ${entry}))`;
      return {
        type: { kind: 'map', key: key.type, value: value.type },
        cql: { kind: 'map', key: freeze(key.cql), value: freeze(value.cql), frozen: false },
        convert: key.convert || value.convert ? convert : undefined,
      };
    }
    case DuckDBTypeId.STRUCT:
      return stageStruct(type.entryNames, type.entryTypes.map(inner));
  }
  const scalar = SCALARS[type.typeId];
  if (scalar) return type.alias === 'JSON' ? stagedValue(TEXT, asText) : scalar;
  throw new RefusedError(
    `the column ${column} holds a ${DuckDBTypeId[type.typeId]}, which Cassandra has no type for. ` +
      'Leave it out with `columns`, or in a transform cast it to VARCHAR.',
  );
}

function stageStruct(names: readonly string[], values: readonly StagedValue[]): StagedValue {
  const fields = values.map((value, index) => ({ name: names[index] || `_${index + 1}`, value }));
  const convert = (struct: string): string => {
    const packed = fields.map(
      ({ name, value }, index) =>
        `${quoteName(name)} := ${converted(value, `struct_extract_at(${struct}, ${index + 1})`)}`,
    );
    return `CASE WHEN ${struct} IS NOT NULL THEN struct_pack(${packed.join(', ')}) END`;
  };
  return {
    type: { kind: 'struct', fields: fields.map(({ name, value }) => ({ name, type: value.type })) },
    cql: { kind: 'tuple', items: values.map(({ cql }) => freeze(cql)) },
    convert: names.includes('') || values.some((value) => value.convert) ? convert : undefined,
  };
}

export function converted({ convert }: StagedValue, value: string): string {
  return convert ? convert(value) : value;
}
