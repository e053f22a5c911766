import type { CsvSettings } from '../../../../model/job/schema';

/** How a file's bytes become UTF-8 text. */
export interface FileEncoding {
  readonly gzip: boolean;
  readonly encoding: string;
}

/** How text becomes records of fields. */
export interface Syntax {
  readonly delimiter: string;
  readonly quoting: NonNullable<CsvSettings['quoting']>;
  /** Whose backslash escapes the file has, within quotes and without. */
  readonly escapes?: 'cqlsh' | 'cqlsh-old' | 'postgres' | 'mysql' | undefined;
  /** Set where only this ends a line. */
  readonly lineEnd?: '\n' | '\r\n' | undefined;
  /** Whether spaces around an unquoted value are dropped. */
  readonly trim: boolean;
  /** Whether a CR with no LF ends a line. */
  readonly bareReturns: boolean;
  /** The fields of a row, or 0 while that is unknown. */
  readonly width: number;
  /** How many empty fields may follow those, as a separator at the end of each line leaves them. */
  readonly spare: number;
}

/** The start of a record. The offset counts bytes of UTF-8 text, and lines count from 1. */
export interface Position {
  readonly offset: number;
  readonly line: number;
}

export interface NumberStyle {
  readonly mark: '.' | ',';
  /**
   * `known`: the job sets the mark, or the file's other values show it. `usual`: a point is assumed, and nothing
   * suggests otherwise. `doubtful`: the point in `1.234` may separate thousands.
   */
  readonly certainty: 'known' | 'usual' | 'doubtful';
}

export const FOLDER_NUMBERS: NumberStyle = { mark: '.', certainty: 'known' };

/** `backslash` is a file from DSBulk or Spark, which cannot be told apart by their quoting. */
export type WriterToolName = NonNullable<CsvSettings['dialect']> | 'backslash';

/** The tool that wrote a file. */
export interface WriterTool {
  readonly name: WriterToolName;
  /** Whether it was detected, and not set by `csv.dialect`. */
  readonly isRecognised: boolean;
}

/** Everything that is needed to read one file. It is stored as JSON. */
export interface Dialect extends FileEncoding, Syntax {
  readonly names: readonly string[];
  readonly dataStart: Position;
  readonly numbers: NumberStyle;
  /** Whether every field is quoted, so that quotes say nothing about a value. */
  readonly quotesAll: boolean;
  readonly tool?: WriterTool | undefined;
}

/** Whether an offset in the text is also one in the file. */
export function isSeekable({ gzip, encoding }: FileEncoding): boolean {
  return !gzip && encoding === 'utf-8';
}
