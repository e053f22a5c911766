/** Decides whether DuckDB can read lines of a file as they are, without conversion. */

import type { CsvSettings } from '../../../../model/job/schema';
import type { StagedType } from '../../../../model/manifest/staged-type';
import { type Dialect, isSeekable } from '../parse/dialect';
import type { ColumnProfile } from './column-profile';

export const MAX_PLAIN_LINE_BYTES = 64 << 10;

/** Whether DuckDB reads this dialect's fields and nulls as the scanner does. */
export function isPlainDialect(dialect: Dialect, settings: CsvSettings): boolean {
  const { delimiter, quoting, trim, bareReturns, numbers } = dialect;
  const isUsual = /^[,;|\t]$/.test(delimiter) && quoting === 'double' && !trim && !bareReturns && !dialect.escapes;
  return isUsual && isSeekable(dialect) && numbers.mark === '.' && settings.null === undefined;
}

/** Whether a cast gives every value of the column exactly. */
export function isPlainColumn(type: StagedType, { misses, numbers }: ColumnProfile): boolean {
  const areNumbers = misses.number.count === 0 && !numbers.hasExponent;
  switch (type.kind) {
    case 'text':
      return true;
    case 'boolean':
      return misses.boolean.count === 0;
    case 'int32':
    case 'int64':
      return areNumbers && numbers.scale === 0 && numbers.bits <= (type.kind === 'int32' ? 32 : 64);
    case 'varint':
      return areNumbers && numbers.scale === 0;
    case 'bigdecimal':
      return areNumbers;
    case 'decimal':
      return areNumbers && numbers.scale <= type.scale && numbers.whole <= type.precision - type.scale;
    default:
      return false;
  }
}
