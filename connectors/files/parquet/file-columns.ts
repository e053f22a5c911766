import { rm } from 'node:fs/promises';
import { type DuckDBType, DuckDBTypeId } from '@duckdb/node-api';
import { isOwnError, messageOf, RefusedError } from '../../../model/errors/errors';
import type { Task } from '../../../model/task/task';
import { quoteText } from '../../../model/text/names';
import { innerDuckTypes, type StagedValue, stageDuckType, type TypeHint } from '../../duckdb/result-types';
import type { DuckDbSession } from '../../duckdb/session';
import type { SourceFile } from '../inputs/source-file';
import { FILE, type Footer } from './footer';
import { isUntyped, leafOf } from './leaves';
import { fetchPartialCopy } from './partial-copy';
import { encodeStruct, listOf } from './thrift';

/** A column as one file has it. */
export interface FileColumn {
  readonly sourceName: string;
  readonly sourceType: string;
  /** Undefined if the file has no type for it. Throws if Cassandra has none, so call it only for a wanted column. */
  staged(): StagedValue | undefined;
}

export function readCopySql(path: string): string {
  return `read_parquet(${quoteText(path)}, hive_partitioning = false)`;
}

/** Reads the columns of files from their footers, with one DuckDB query per distinct schema. */
export class FileColumns {
  readonly #bySchema = new Map<string, Promise<FileColumn[]>>();

  constructor(
    private readonly session: DuckDbSession,
    private readonly task: Task,
  ) {}

  of(file: SourceFile, footer: Footer): Promise<FileColumn[]> {
    const key = encodeStruct(new Map([[FILE.schema, listOf(footer.schema)]])).toString('latin1');
    const columns = this.#bySchema.get(key) ?? this.#describe(file, footer);
    this.#bySchema.set(key, columns);
    return columns;
  }

  async #describe(file: SourceFile, footer: Footer): Promise<FileColumn[]> {
    if (footer.columns.length === 0) return [];
    const path = await fetchPartialCopy(file, footer, this.task);
    const result = await this.session.run(`FROM ${readCopySql(path)}`).catch((error: unknown) => {
      if (isOwnError(error) || this.task.signal.aborted) throw error;
      // This copy has no rows, so the message cannot quote a value.
      const reason = messageOf(error).split('\n')[0]?.replaceAll(path, file.path);
      throw new RefusedError(`${file.path} has a schema that cannot be read (${reason}). Write it with simpler types.`);
    });
    await rm(path);
    return footer.columns.map(({ name, leaves: elements }, index) => {
      const type = result.columnType(index);
      const leaves = elements.map(leafOf);
      const isScalar = innerDuckTypes(type).length === 0;
      const hint = hintOf(type, leaves.map(({ staged }) => ({ staged })).values());
      return {
        sourceName: name,
        sourceType: sourceTypeOf(type, leaves.map((leaf) => leaf.sourceType).values()),
        staged: () => (isScalar && elements.every(isUntyped) ? undefined : stageDuckType(type, hint, name)),
      };
    });
  }
}

/** DuckDB's type has its leaves in the order of the file's. */
function hintOf(type: DuckDBType, leaves: Iterator<TypeHint, undefined>): TypeHint | undefined {
  if (type.typeId === DuckDBTypeId.VARIANT) return undefined;
  const inner = innerDuckTypes(type);
  return inner.length === 0 ? leaves.next().value : { inner: inner.map((part) => hintOf(part, leaves)) };
}

function sourceTypeOf(type: DuckDBType, leaves: Iterator<string | undefined, undefined>): string {
  const inner = innerDuckTypes(type).map((part) => sourceTypeOf(part, leaves));
  return inner.length === 0
    ? (leaves.next().value ?? String(type))
    : `${DuckDBTypeId[type.typeId]}(${inner.join(', ')})`;
}
