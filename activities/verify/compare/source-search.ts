/**
 * If the new primary key drops part of the old one, a row that is only in the target cannot be looked up in the source.
 * It may just have been written since the export, so the source is scanned for it.
 */

import { evenRange } from '../../../connectors/cassandra/cluster/ring';
import { scanTokens } from '../../../connectors/cassandra/scan/scan-tokens';
import { rowsOf } from '../../../connectors/cassandra/wire/protocol';
import { convertValue } from '../../../connectors/rows/row-encoding';
import { RowShape } from '../../../connectors/rows/row-shape';
import { readBuckets, ShuffleWriter } from '../../../connectors/staging/shuffle-file';
import { indexes } from '../../../model/concurrency/parallel';
import { cqlName } from '../../../model/cql/cql-names';
import { type CqlColumn, isKeyColumn } from '../../../model/cql/table-schema';
import { ignoring, RefusedError, ValueError } from '../../../model/errors/errors';
import { derivationOf, inputsOf, type StagedInput } from '../../../model/mapping/mapping';
import type { Task } from '../../../model/task/task';
import { type Cell, joinCells, splitCells } from '../../../model/values/elements';
import type { VerifyGroupInput, VerifyRangeInput } from '../../../model/workflow/verify-steps';
import type { Connections } from '../../context/connections';
import { type Comparison, type GroupRecord, type VerifyContext, type VerifyPlan, verifyContext } from '../plan/records';
import { requireLiveTable, sourceKeyIndexes } from '../plan/source-table';
import { MismatchResolver } from './mismatch-resolver';

const MAX_SEARCHED_ROWS = 3_000_000;

async function keysToSearch({ folder, paths }: VerifyContext, group: number, task: Task): Promise<Buffer[]> {
  const path = paths.workFile('unplaced', group);
  return (await folder.exists(path))
    ? splitCells(await folder.bytes(path, undefined, task)).filter((key) => key !== null)
    : [];
}

export async function searchSource(connections: Connections, input: VerifyRangeInput, task: Task): Promise<void> {
  const context = await verifyContext(connections, input);
  const { folder, paths, plan } = context;
  const { groups } = await folder.requireCached<Comparison>(paths.comparison);
  const shape = new RowShape(plan.mapping.columns);
  const groupOf = new Map<string, number>();
  for (const group of indexes(groups.length)) {
    for (const key of await keysToSearch(context, group, task)) groupOf.set(shape.keyText(key, 0), group);
    if (groupOf.size > MAX_SEARCHED_ROWS) {
      throw new RefusedError(
        `the target has more than ${MAX_SEARCHED_ROWS} rows that are not in the export, which is too many to look up in the source. Make a new export, and verify against it.`,
      );
    }
  }
  const live = await requireLiveTable(connections, input.job, plan.table);
  const { selected, targetKeyOf } = keyMapping(plan, live.columns);
  const request = {
    table: live.schema,
    selectors: selected.map((staged) => cqlName(live.columns[staged]?.name ?? '')),
    consistency: input.table.read?.consistency,
    range: evenRange(input.range, plan.ranges),
  };
  const shuffle = new ShuffleWriter(groups.length);
  for await (const page of scanTokens(live.cluster, request, task)) {
    for (const cells of rowsOf(page)) {
      const key = shape.keyOf(targetKeyOf(cells));
      const group = groupOf.get(key.toString('latin1'));
      if (group === undefined) continue;
      const sourceKey = joinCells(cells.slice(0, plan.table.primaryKey?.length));
      shuffle.bucket(group).value(key).value(sourceKey);
    }
  }
  await shuffle.store(folder, paths.workFile('found', input.range), task);
}

/** The staged columns to select, the source's key first, and how to compute the target key from their cells. */
function keyMapping(
  { table, mapping }: VerifyPlan,
  sourceColumns: readonly CqlColumn[],
): { selected: number[]; targetKeyOf(cells: readonly Cell[]): Cell[] } {
  const key = mapping.columns.filter(isKeyColumn);
  const inputs = key.flatMap(inputsOf);
  const selected = [...new Set([...sourceKeyIndexes(table), ...inputs.map(({ staged }) => staged)])];
  const reader = ({ staged, type }: StagedInput): ((cells: readonly Cell[]) => Cell) => {
    const [at, from] = [selected.indexOf(staged), (sourceColumns[staged] as CqlColumn).type];
    return (cells) => (cells[at] ? convertValue(cells[at], from, type) : null);
  };
  const columns = key.map(({ origin, type }) => {
    if (!('rule' in origin)) return reader(origin);
    const { compute } = derivationOf(origin, type);
    const readers = origin.inputs.map(reader);
    return (cells: readonly Cell[]): Cell => compute(readers.map((read) => read(cells)));
  });
  return { selected, targetKeyOf: (cells) => ignoring(ValueError, () => columns.map((read) => read(cells))) ?? [] };
}

export async function resolveSearchedRows(
  connections: Connections,
  input: VerifyGroupInput,
  task: Task,
): Promise<void> {
  const context = await verifyContext(connections, input);
  const { folder, paths, plan } = context;
  await folder.once<GroupRecord>(paths.searchedRows(input.group), async () => {
    const shape = new RowShape(plan.mapping.columns);
    const files = indexes(plan.ranges).map((range) => paths.workFile('found', range));
    const pairs = splitCells(Buffer.concat(await readBuckets(folder, files, input.group, task)));
    const sourceKeys = new Map(
      indexes(pairs.length / 2).map((pair) => [pairs[pair * 2]?.toString('latin1'), pairs[pair * 2 + 1]]),
    );
    const resolver = await MismatchResolver.open(connections, context, input, task);
    const { endedAt } = await folder.require<GroupRecord>(paths.group(input.group));
    for (const key of await keysToSearch(context, input.group, task)) {
      const sourceKey = sourceKeys.get(shape.keyText(key, 0));
      await resolver.add({
        key: splitCells(key),
        ...(sourceKey ? { sourceKey: splitCells(sourceKey) } : { absentAt: BigInt(endedAt) * 1000n }),
      });
    }
    return resolver.finish();
  });
}
