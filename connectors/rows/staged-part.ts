import type { DuckDBDataChunk } from '@duckdb/node-api';
import { RefusedError } from '../../model/errors/errors';
import type { CellDetails } from '../../model/manifest/cell-details';
import { SIDE_COLUMNS, type SideColumn, type StagedFile, type StagedTable } from '../../model/manifest/manifest';
import type { StagedInput } from '../../model/mapping/mapping';
import { detailOf } from '../../model/mapping/metadata-mapper';
import type { Task } from '../../model/task/task';
import { quoteName } from '../../model/text/names';
import { RawVector, StringVector } from '../duckdb/raw-vector';
import { type DuckDbSession, RowCountError, withDuckDb } from '../duckdb/session';
import { toTextSql } from '../duckdb/staged-sql';
import type { ExportFolder } from '../staging/export-folder';
import { readPartSql } from '../staging/parts';
import type { RejectedRow } from '../staging/text-row';
import { type ColumnEncoder, columnEncoder } from './column-encoder';
import { RowBlock } from './row-block';
import type { RowEncoding, SideValues } from './row-encoding';
import type { Rejection } from './row-shape';

/** A staged table without its lists of files. */
type PartTable = Omit<StagedTable, 'parts' | 'rejects'>;

const NO_SIDES: SideValues = { writeTime: undefined, expiry: 0, extras: undefined };

/** A part on local disk, with its hash checked. */
export class StagedPart {
  readonly #rows: string;

  private constructor(
    private readonly table: PartTable,
    private readonly file: StagedFile,
    localFile: string,
    private readonly session: DuckDbSession,
  ) {
    this.#rows = `(${readPartSql(table, localFile, file.bytes)}) staged`;
  }

  static async use<T>(
    folder: ExportFolder,
    table: PartTable,
    file: StagedFile,
    task: Task,
    work: (part: StagedPart) => Promise<T>,
  ): Promise<T> {
    const localFile = await folder.download(file, task);
    return withDuckDb(task, (session) => work(new StagedPart(table, file, localFile, session)), {
      threads: 1,
      memoryLimit: '2GB',
    });
  }

  /** Its rows in order. The blocks end at the same rows every time. */
  async *blocks(encoding: RowEncoding): AsyncIterable<RowBlock> {
    const encoders = encoding.inputs.map((input) => stagedEncoder(this.table, input));
    const marker = this.table.columns[encoding.rowMarker ?? -1]?.name;
    const sides = [
      ...(['writeTime', 'expiry', 'cells', 'statics'] as const).map((side) => this.#side(side)),
      marker === undefined ? 'false' : `staged.${quoteName(marker)} IS NULL`,
    ];
    const blockAt = (firstRow: number): RowBlock =>
      new RowBlock(encoding.shape, encoding.metadataMapper, firstRow, this.file.rows - firstRow);
    let block = blockAt(0);
    for await (const chunk of this.#select([...encoders.map(({ sql }) => sql), ...sides])) {
      const rows = chunk.rowCount;
      const add = encoding.bind(encoders.map((encoder, column) => encoder.open(chunk, column)));
      const sidesOf = this.#sidesReader(chunk, encoders.length, marker);
      for (let row = 0; row < rows; row++) {
        add(row, sidesOf(row), block);
        if (!block.isFull) continue;
        yield block;
        block = blockAt(block.firstRow + block.count);
      }
    }
  }

  /** An upper bound on the sum of these sizes in any row, with their length prefixes. */
  async maxBytes(sizeSqls: readonly string[]): Promise<number> {
    const [longest = []] = await this.session.rows(
      `SELECT ${sizeSqls.map((size) => `max(${size})`)} FROM ${this.#rows}`,
    );
    return longest.reduce<number>((sum, size) => sum + 4 + Number(size), 0);
  }

  /** The rows with these numbers as staging text, each with its reason. */
  async *rejected(rejections: ReadonlyMap<number, Rejection>): AsyncIterable<RejectedRow> {
    if (rejections.size === 0) return;
    const { columns, cassandra } = this.table;
    const texts = columns.map(({ name, type }) => toTextSql(`staged.${quoteName(name)}`, type));
    const sides = (['line', 'writeTime', 'cells', 'statics'] as const).map(
      (side) => `CAST(${this.#side(side)} AS VARCHAR)`,
    );
    let firstRow = 0;
    for await (const chunk of this.#select([...sides, ...texts])) {
      const vectors = [...sides, ...texts].map((_, column) => new StringVector(chunk, column));
      for (let row = 0; row < chunk.rowCount; row++) {
        const rejection = rejections.get(firstRow + row);
        if (!rejection) continue;
        const [line, writeTime, cells, statics, ...values] = vectors.map((vector) =>
          vector.isNull(row) ? null : vector.text(row),
        );
        const details = cassandra ? { cells: JSON.parse(cells ?? '{}'), statics: JSON.parse(statics ?? '{}') } : {};
        const raw = (index: number): string | null =>
          detailOf(columns[index]?.name ?? '', details)?.raw?.replace(/^/, '0x') ?? null;
        yield {
          ...rejection,
          values: values.map((value, index) => value ?? raw(index)),
          line: line ? Number(line) : undefined,
          writeTime: writeTime ? BigInt(writeTime) : undefined,
        };
      }
      firstRow += chunk.rowCount;
    }
  }

  #side(side: SideColumn): string {
    const { name, type } = SIDE_COLUMNS[side];
    return this.table.sideColumns.includes(side)
      ? `staged.${name}`
      : `CAST(NULL AS ${type.kind === 'text' ? 'VARCHAR' : 'BIGINT'})`;
  }

  #sidesReader(chunk: DuckDBDataChunk, first: number, marker: string | undefined): (row: number) => SideValues {
    if (this.table.sideColumns.every((side) => side === 'line')) return () => NO_SIDES;
    const [writeTimes, expiries] = [new RawVector(chunk, first, 8), new RawVector(chunk, first + 1, 8)];
    const [cellsOf, staticsOf] = [
      detailsReader(new StringVector(chunk, first + 2)),
      detailsReader(new StringVector(chunk, first + 3)),
    ];
    const unmarked = new RawVector(chunk, first + 4, 1);
    return (row) => {
      const [cells, statics] = [cellsOf(row), staticsOf(row)];
      const isStaticOnly = unmarked.data[row] === 1 && detailOf(marker ?? '', { cells }) === undefined;
      return {
        writeTime: writeTimes.isNull(row) ? undefined : writeTimes.view.getBigInt64(row * 8, true),
        expiry: expiries.isNull(row) ? 0 : Number(expiries.view.getBigInt64(row * 8, true)),
        extras: cells || statics || isStaticOnly ? { cells, statics, isStaticOnly } : undefined,
      };
    };
  }

  async *#select(columns: readonly string[]): AsyncIterable<DuckDBDataChunk> {
    const { path, rows } = this.file;
    try {
      yield* this.session.stream(`SELECT ${columns.join(', ')} FROM ${this.#rows}`, rows);
    } catch (error) {
      if (!(error instanceof RowCountError)) throw error;
      // A stream that ended early is retried, but a part with too few rows is an error.
      const [[actual] = []] = await this.session.rows(`SELECT count(*) FROM ${this.#rows}`);
      if (Number(actual) === rows) throw error;
      throw new RefusedError(
        `The part ${path} does not hold the ${rows} rows that the manifest lists. Copy the export again, or make a new one.`,
      );
    }
  }
}

export function stagedEncoder({ columns }: PartTable, { staged, type }: StagedInput): ColumnEncoder {
  const column = columns[staged];
  return columnEncoder(`staged.${quoteName(column?.name ?? '')}`, column?.type ?? { kind: 'text' }, type);
}

/** The rows of a partition repeat its statics, so the last value is kept. */
function detailsReader(vector: StringVector): (row: number) => CellDetails | undefined {
  let last: { text: string; details: CellDetails } | undefined;
  return (row) => {
    if (vector.isNull(row)) return undefined;
    const text = vector.text(row);
    if (last?.text !== text) last = { text, details: JSON.parse(text) };
    return last.details;
  };
}
