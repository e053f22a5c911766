/** What a writer says about a file's values in its footer, beyond their Parquet types. */
import { z } from 'zod';
import type { EpochUnit } from '../../../model/values/epochs';
import type { Footer } from './footer';

export interface ArrowField {
  readonly duration?: EpochUnit | undefined;
  readonly extension?: string | undefined;
}

/** The numbers of the fields that are used here, as Arrow's Message.fbs and Schema.fbs define them. */
const [MESSAGE_HEADER, SCHEMA_FIELDS, DURATION_TYPE] = [2, 1, 18];
const FIELD = { name: 0, typeId: 2, type: 3, children: 5, metadata: 6 } as const;
const TIME_UNITS: readonly EpochUnit[] = ['seconds', 'milliseconds', 'microseconds', 'nanoseconds'];
/** Extension types that their Parquet type describes completely. */
const PLAIN_EXTENSIONS = /^(arrow\.(uuid|json)|geoarrow\.)/;

const pandasSchema = z.object({ index_columns: z.array(z.unknown()) });
const rangeIndexSchema = z.object({ kind: z.literal('range'), name: z.string() });

/** The top-level fields of the schema that Arrow stores in a footer, as a FlatBuffer. A damaged schema is ignored. */
export function arrowFields({ keyValues }: Footer): Map<string, ArrowField> {
  const bytes = Buffer.from(keyValues.get('ARROW:schema') ?? '', 'base64');
  const follow = (at: number): number => at + bytes.readUInt32LE(at);
  const slot = (table: number, id: number): number | undefined => {
    const layout = table - bytes.readInt32LE(table);
    const offset = 4 + 2 * id < bytes.readUInt16LE(layout) ? bytes.readUInt16LE(layout + 4 + 2 * id) : 0;
    return offset === 0 ? undefined : table + offset;
  };
  const inner = (table: number, id: number): number | undefined => {
    const at = slot(table, id);
    return at && follow(at);
  };
  const text = (table: number, id: number): string => {
    const at = inner(table, id);
    return at ? bytes.toString('utf8', at + 4, at + 4 + bytes.readUInt32LE(at)) : '';
  };
  const tables = (table: number, id: number): number[] => {
    const at = inner(table, id);
    const length = at ? Math.min(bytes.readUInt32LE(at), bytes.length) : 0;
    return Array.from({ length }, (_, index) => follow((at ?? 0) + 4 + 4 * index));
  };
  const durationOf = (field: number): EpochUnit | undefined => {
    const [typeId, type] = [slot(field, FIELD.typeId), inner(field, FIELD.type)];
    if (typeId && type && bytes[typeId] === DURATION_TYPE) {
      const unit = slot(type, 0);
      return TIME_UNITS[unit ? bytes.readInt16LE(unit) : 1];
    }
    const [element, another] = tables(field, FIELD.children);
    return element && !another ? durationOf(element) : undefined;
  };
  try {
    const schema = inner(follow(bytes.readInt32LE(0) === -1 ? 8 : 4), MESSAGE_HEADER) ?? -1;
    return new Map(
      tables(schema, SCHEMA_FIELDS).map((field) => {
        const pair = tables(field, FIELD.metadata).find((entry) => text(entry, 0) === 'ARROW:extension:name');
        const extension = pair && !PLAIN_EXTENSIONS.test(text(pair, 1)) ? text(pair, 1) : undefined;
        return [text(field, FIELD.name), { duration: durationOf(field), extension }];
      }),
    );
  } catch (error) {
    if (error instanceof RangeError || bytes.length === 0) return new Map();
    throw error;
  }
}

/** Warnings about a whole file. The caller replaces `$` with the file's path. */
export function fileWarnings({ keyValues, columns }: Footer): string[] {
  const isOldSpark = /^[12]\./.test(keyValues.get('org.apache.spark.version') ?? '');
  const isJulian =
    isOldSpark || ['legacyDateTime', 'legacyINT96'].some((key) => keyValues.has(`org.apache.spark.${key}`));
  const isHudi = columns.some(({ name }) => name === '_hoodie_commit_time');
  const table = isHudi ? 'a Hudi' : keyValues.has('iceberg.schema') ? 'an Iceberg' : undefined;
  return [
    ...(isJulian
      ? ['Spark wrote $ with its legacy Julian calendar, so any date before 1582-10-15 in it is off by several days']
      : []),
    ...(table ? [`$ comes from ${table} table, and may hold rows that the table has since deleted or changed`] : []),
    ...rangeIndexes(keyValues.get('pandas')).map(
      (name) =>
        `$ lacks the values of its index ${name}, which pandas kept as a range. To load them, write it with index=True`,
    ),
  ];
}

function rangeIndexes(metadata: string | undefined): string[] {
  try {
    const indexes = pandasSchema.parse(JSON.parse(metadata ?? '{"index_columns":[]}')).index_columns;
    return indexes.flatMap((index) => rangeIndexSchema.safeParse(index).data?.name ?? []);
  } catch {
    return [];
  }
}
