/** What each value of `csv.dialect` means. */

import type { ValueFormat } from '../../../../model/values/value-format';
import type { Syntax, WriterTool, WriterToolName } from './dialect';

interface Traits extends Partial<Pick<Syntax, 'delimiter' | 'quoting' | 'escapes'>> {
  /** Completes "is read as". */
  readonly words: string;
  readonly valueFormat?: ValueFormat;
  /** Whether every line is a row or the header, and every space is data. */
  readonly isExact?: boolean;
  /** Whether it writes no header unless it is asked to. */
  readonly mayLackHeader?: boolean;
}

const CQLSH = { valueFormat: { writer: 'cqlsh' }, isExact: true, mayLackHeader: true } as const;
const POSTGRES = { valueFormat: { writer: 'postgres' }, isExact: true, mayLackHeader: true } as const;

const TRAITS: Readonly<Record<WriterToolName, Traits>> = {
  standard: { words: 'standard CSV' },
  cqlsh: { ...CQLSH, words: "cqlsh's COPY TO writes it", escapes: 'cqlsh' },
  'cqlsh-old': { ...CQLSH, words: "cqlsh's COPY TO writes it before Python 3.10", escapes: 'cqlsh-old' },
  dsbulk: {
    words: 'DSBulk writes it',
    quoting: 'backslash',
    valueFormat: { writer: 'dsbulk', blobs: 'base64' },
    isExact: true,
  },
  backslash: {
    words: 'DSBulk and Spark write it, with \\" for a quote',
    quoting: 'backslash',
    valueFormat: { blobs: 'hexOrBase64' },
  },
  postgres: {
    ...POSTGRES,
    words: "PostgreSQL's text COPY writes it",
    delimiter: '\t',
    quoting: 'none',
    escapes: 'postgres',
  },
  'postgres-csv': { ...POSTGRES, words: "PostgreSQL's COPY writes CSV" },
  mysql: {
    words: "MySQL's INTO OUTFILE writes it",
    delimiter: '\t',
    escapes: 'mysql',
    valueFormat: { blobs: 'raw' },
    isExact: true,
    mayLackHeader: true,
  },
  pandas: { words: 'pandas writes it', valueFormat: { writer: 'pandas' } },
};

export function traitsOf(tool: WriterTool | undefined): Traits {
  const traits = TRAITS[tool?.name ?? 'standard'];
  // DSBulk can be told to write hex.
  return tool?.name === 'dsbulk' && tool.isRecognised
    ? { ...traits, valueFormat: { ...traits.valueFormat, blobs: 'hexOrBase64' } }
    : traits;
}

export const DIALECT_REMEDY =
  'Set csv.dialect to the tool that wrote the file: cqlsh, dsbulk, postgres, mysql or pandas';
