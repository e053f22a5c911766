import type { SelectedRow } from '../../../connectors/cassandra/scan/metadata-reader';
import { holdsOnlyStatics } from '../../../connectors/cassandra/source/staged/copy-metadata';
import { stageRow } from '../../../connectors/cassandra/source/staged/stage-row';
import type { CellEncoder } from '../../../connectors/rows/column-encoder';
import { RowBlock, type RowExtras } from '../../../connectors/rows/row-block';
import { RowEncoding } from '../../../connectors/rows/row-encoding';
import { type CqlType, isMultiCell, sameEncoding } from '../../../model/cql/cql-type';
import { isKeyColumn } from '../../../model/cql/table-schema';
import type { Consistency } from '../../../model/job/schema';
import type { StagedTable } from '../../../model/manifest/manifest';
import { hasNoElements, type RowWithMetadata } from '../../../model/mapping/row-metadata';
import type { Task } from '../../../model/task/task';
import { encodeValue } from '../../../model/values/codec';
import type { Cell } from '../../../model/values/elements';
import type { VerifyPlan } from '../plan/records';
import { type LiveSourceTable, sourceKeyIndexes, stagedCqlType } from '../plan/source-table';
import { PointReader } from './point-reader';

/** Reads the current rows of a Cassandra source, and converts them to target rows as an export and an import would. */
export class LiveSource {
  readonly #rows: PointReader;
  readonly #encoding: RowEncoding;
  /** The index in the target of each column of the source's key, or -1. */
  readonly #keyIndexes: readonly number[];

  constructor(
    { cluster, schema, columns }: LiveSourceTable,
    private readonly plan: VerifyPlan,
    consistency: Consistency | undefined,
    task: Task,
  ) {
    this.#rows = new PointReader(cluster, schema, columns, consistency, task);
    this.#encoding = new RowEncoding(plan.table, plan);
    this.#keyIndexes = sourceKeyIndexes(plan.table).map((staged) =>
      plan.mapping.columns.findIndex(
        ({ origin, type }) =>
          'staged' in origin && origin.staged === staged && sameEncoding(type, stagedCqlType(plan.table, staged)),
      ),
    );
  }

  /** The source's primary key for a target row. Undefined if the row does not hold all of it. */
  keyOf(values: readonly Cell[]): Cell[] | undefined {
    const key = this.#keyIndexes.map((at) => values[at] ?? null);
    const isKnown = (cell: Cell, index: number): boolean => {
      const column = this.plan.mapping.columns[this.#keyIndexes[index] ?? -1];
      return (
        column !== undefined &&
        (cell !== null || (isKeyColumn(column) && index >= (this.plan.table.cassandra?.partitionKeyLength ?? 0)))
      );
    };
    return key.every(isKnown) ? key : undefined;
  }

  /** An entry is undefined if the source has no such row, or if the target would reject it. */
  async read(sourceKeys: readonly (readonly Cell[])[]): Promise<(RowWithMetadata | undefined)[]> {
    return (await this.#rows.read(sourceKeys)).map((row) => row && this.#asTarget(row));
  }

  #asTarget(row: SelectedRow): RowWithMetadata | undefined {
    const { reader } = this.#rows;
    const { table, writeTime } = this.plan;
    const texts = stageRow(
      { reader, layout: table, exportTime: BigInt(writeTime), unknownTtl: table.cassandra?.unknownTtl },
      row,
    );
    const side = (name: StagedTable['sideColumns'][number]): string | undefined =>
      table.sideColumns.includes(name)
        ? (texts[table.columns.length + table.sideColumns.indexOf(name)] ?? undefined)
        : undefined;
    const details = (name: 'cells' | 'statics'): RowExtras['cells'] => JSON.parse(side(name) ?? 'null') ?? undefined;
    const encoding = this.#encoding;
    const block = new RowBlock(encoding.shape, encoding.metadataMapper, 0, 1);
    const sides = {
      writeTime: BigInt(side('writeTime') ?? writeTime),
      expiry: Number(side('expiry') ?? 0),
      extras: { cells: details('cells'), statics: details('statics'), isStaticOnly: holdsOnlyStatics(reader, row) },
    };
    encoding.bind(encoding.inputs.map(({ staged, type }) => textEncoder(texts[staged] ?? null, type)))(0, sides, block);
    return block.rejections.size > 0 ? undefined : block.withMetadata(0);
  }
}

function textEncoder(text: string | null, type: CqlType): CellEncoder {
  return (_, out) => {
    const value = text === null ? null : encodeValue(type, text);
    if (value === null || (isMultiCell(type) && hasNoElements(type, value))) return false;
    out.value(value);
    return true;
  };
}
