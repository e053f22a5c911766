/** DuckDB expressions between a staged type and its text, in both directions and without loss. */

import type { StagedType } from '../../model/manifest/staged-type';
import { quoteName, quoteText } from '../../model/text/names';

const DUCK_TYPES: Partial<Record<StagedType['kind'], string>> = {
  boolean: 'BOOLEAN',
  int8: 'TINYINT',
  int16: 'SMALLINT',
  int32: 'INTEGER',
  int64: 'BIGINT',
  float32: 'FLOAT',
  float64: 'DOUBLE',
  binary: 'BLOB',
  date: 'DATE',
};

/** The type that parts hold. */
export function duckType(type: StagedType): string {
  switch (type.kind) {
    case 'decimal':
      return `DECIMAL(${type.precision}, ${type.scale})`;
    case 'timestamp':
      return type.digits > 6 ? 'VARCHAR' : type.zoned ? 'TIMESTAMPTZ' : 'TIMESTAMP';
    case 'list':
      return `${duckType(type.of)}[]`;
    case 'map':
      return `MAP(${duckType(type.key)}, ${duckType(type.value)})`;
    case 'struct':
      return `STRUCT(${type.fields.map((field) => `${quoteName(field.name)} ${duckType(field.type)}`).join(', ')})`;
    default:
      return DUCK_TYPES[type.kind] ?? 'VARCHAR';
  }
}

const jsonPointer = (key: string): string => `/${key.replaceAll('~', '~0').replaceAll('/', '~1')}`;

export function isNested(type: StagedType): boolean {
  return type.kind === 'list' || type.kind === 'map' || type.kind === 'struct';
}

/** Turns a VARCHAR expression of staging text into the staged type. It raises an error for a value that is not one. */
export function fromTextSql(text: string, type: StagedType, depth = 0): string {
  const item = `item${depth}`;
  const inner = (json: string, of: StagedType): string => fromTextSql(`(${json} ->> '$')`, of, depth + 1);
  const each = (body: string): string =>
    `list_transform(CAST(CAST(${text} AS JSON) AS JSON[]), lambda ${item}: ${body})`;
  switch (type.kind) {
    case 'list':
      return each(inner(item, type.of));
    case 'map': {
      const [key, value] = [inner(`(${item} -> 0)`, type.key), inner(`(${item} -> 1)`, type.value)];
      return `map_from_entries(${each(`struct_pack(k := ${key}, v := ${value})`)})`;
    }
    case 'struct': {
      const fields = type.fields.map(({ name, type: of }) => {
        const pointer = quoteText(jsonPointer(name));
        return `${quoteName(name)} := ${inner(`(CAST(${text} AS JSON) -> ${pointer})`, of)}`;
      });
      return `CASE WHEN ${text} IS NOT NULL THEN struct_pack(${fields.join(', ')}) END`;
    }
    case 'binary':
      return `unhex(${text}[3:])`;
    case 'date':
    case 'timestamp': {
      if (duckType(type) === 'VARCHAR') return text;
      // PostgreSQL ends an early date with BC, but DuckDB expects it after the day and would otherwise ignore it.
      const normalized = `CASE WHEN suffix(${text}, ' BC') THEN regexp_replace(${text}[:-4], '^(\\S+)', '\\1 (BC)') ELSE ${text} END`;
      return `CAST(${normalized} AS ${duckType(type)})`;
    }
    default:
      return duckType(type) === 'VARCHAR' ? text : `CAST(${text} AS ${duckType(type)})`;
  }
}

/** Turns an expression of the staged type into staging text. */
export function toTextSql(value: string, type: StagedType, depth = 0): string {
  const item = `item${depth}`;
  const json = (inner: string, of: StagedType): string => {
    const text = toTextSql(inner, of, depth + 1);
    return `coalesce(${isNested(of) ? text : `CAST(to_json(${text}) AS VARCHAR)`}, 'null')`;
  };
  const array = (list: string, body: string): string =>
    `CASE WHEN ${value} IS NOT NULL THEN '[' || coalesce(array_to_string(list_transform(${list}, lambda ${item}: ${body}), ','), '') || ']' END`;
  switch (type.kind) {
    case 'list':
      return array(value, json(item, type.of));
    case 'map':
      return array(
        `map_entries(${value})`,
        `'[' || ${json(`${item}['key']`, type.key)} || ',' || ${json(`${item}['value']`, type.value)} || ']'`,
      );
    case 'struct': {
      const fields = type.fields.map(
        ({ name, type: of }) =>
          `${quoteText(`${JSON.stringify(name)}:`)} || ${json(`struct_extract(${value}, ${quoteText(name)})`, of)}`,
      );
      return `CASE WHEN ${value} IS NOT NULL THEN '{' || concat_ws(',', ${fields.join(', ')}) || '}' END`;
    }
    case 'binary':
      return `('0x' || lower(hex(${value})))`;
    case 'decimal': {
      const text = `CAST(${value} AS VARCHAR)`;
      return type.precision === type.scale ? `regexp_replace(${text}, '^(-?)\\.', '\\10.')` : text;
    }
    case 'timestamp':
      if (type.digits > 6 || !type.zoned) return `CAST(${value} AS VARCHAR)`;
      // The zoned cast goes through ICU, which is slow and not exact in far years.
      return `CASE WHEN isfinite(${value}) THEN CAST(make_timestamp(epoch_us(${value})) AS VARCHAR) || '+00' ELSE CAST(${value} AS VARCHAR) END`;
    default:
      return duckType(type) === 'VARCHAR' ? value : `CAST(${value} AS VARCHAR)`;
  }
}

/**
 * SQL for whether `value` is null only because the column's bytes are kept as `raw` in one of the row's cell details
 * (see `CellDetail`). Undefined where the row has no such details.
 */
export function isRawValueSql(details: readonly string[], column: string, value: string): string | undefined {
  const pointer = quoteText(`${jsonPointer(column)}/raw`);
  const tests = details.map((detail) => `json_exists(${detail}, ${pointer})`);
  return tests.length === 0 ? undefined : `${value} IS NULL AND (${tests.join(' OR ')})`;
}
