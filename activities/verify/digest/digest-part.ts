import { serverClock } from '../../../connectors/cassandra/cluster/server-clock';
import { withDuckDb } from '../../../connectors/duckdb/session';
import type { RowBlock } from '../../../connectors/rows/row-block';
import { RowEncoding } from '../../../connectors/rows/row-encoding';
import { StagedPart } from '../../../connectors/rows/staged-part';
import type { CellDetails } from '../../../model/manifest/cell-details';
import { liveAt } from '../../../model/mapping/row-metadata';
import type { Task } from '../../../model/task/task';
import { quoteText } from '../../../model/text/names';
import { joinCells } from '../../../model/values/elements';
import type { VerifyPartInput } from '../../../model/workflow/verify-steps';
import type { Connections } from '../../context/connections';
import { type PartRecord, partOf } from '../../records/import-records';
import { type VerifyContext, verifyContext } from '../plan/records';
import { bucketOfToken, Digests } from './digests';
import { MetadataHash } from './metadata-hash';

export async function digestPart(
  connections: Connections,
  input: VerifyPartInput,
  task: Task,
): Promise<{ rows: number }> {
  const context = await verifyContext(connections, input);
  const { folder, paths, plan } = context;
  const file = partOf(plan.table, input.part);
  const now = (await serverClock(await connections.target(input.job)))();
  const digests = new Digests(0, plan.buckets);
  const metadata = plan.metadata && new MetadataHash(plan.metadata, plan.mapping.columns);
  const skipped = await StagedPart.use(folder, plan.table, file, task, (part) =>
    eachExpectedRow(context, input.part, part, task, (block, row) => {
      const bucket = bucketOfToken(block.tokenHigh(row), plan.buckets);
      if (!hasAnyExpired(block, row, now))
        return digests.add(bucket, block.bytes, block.start(row), block.end(row), metadata?.ofStaged(block, row));
      const live = block.hasExpired(row, now) ? undefined : liveAt(block.withMetadata(row), plan.mapping.columns, now);
      const bytes = live && joinCells(live.values);
      return bytes && digests.add(bucket, bytes, 0, bytes.length, metadata?.ofRow(live));
    }),
  );
  Object.assign(digests, skipped);
  await folder.write(paths.workFile('part-digests', input.part), digests.toBytes());
  return { rows: file.rows };
}

/** Visits the rows that should be in the target, and counts those that were or would be rejected. */
export async function eachExpectedRow(
  context: VerifyContext,
  index: number,
  part: StagedPart,
  task: Task,
  visit: (block: RowBlock, row: number) => void,
): Promise<Pick<Digests, 'rejected' | 'unrecorded'>> {
  const { plan } = context;
  const recorded = await recordedRejects(context, index, part, task);
  const writeTime = plan.partTimes?.[index] ?? plan.writeTime;
  let unrecorded = 0;
  for await (const block of part.blocks(new RowEncoding(plan.table, { ...plan, writeTime }))) {
    for (let row = 0; row < block.count; row++) {
      if (recorded.size > 0 && recorded.has(block.firstRow + row)) continue;
      if (block.start(row) === block.end(row)) unrecorded++;
      else visit(block, row);
    }
    task.advance();
    await task.pace(0);
  }
  return { rejected: recorded.size + unrecorded, unrecorded };
}

function hasAnyExpired(block: RowBlock, row: number, now: number): boolean {
  const isPast = (expiry = 0): boolean => expiry !== 0 && expiry <= now;
  const holdsPast = (details: CellDetails = {}): boolean =>
    Object.values(details).some(
      ({ stamp, elements }) => isPast(stamp?.[1]) || elements?.some((element) => isPast(element?.[1])),
    );
  const extras = block.extras.size > 0 ? block.extras.get(row) : undefined;
  return isPast(block.expiry(row)) || (extras !== undefined && (holdsPast(extras.cells) || holdsPast(extras.statics)));
}

/** The numbers of the rows that the import of a part rejected. Only rows that are really in its rejects files count. */
async function recordedRejects(
  { folder, plan }: VerifyContext,
  index: number,
  part: StagedPart,
  task: Task,
): Promise<Set<number>> {
  const recorded = new Set<number>();
  const record = plan.importedParts && (await folder.read<PartRecord>(`${plan.importedParts}${index}.json`));
  if (!record || record.rejectedRows.length === 0) return recorded;

  const inFiles = new Map<string, number>();
  for (const file of record.rejects) {
    if (!(await folder.exists(file.path))) continue;
    const sql = `FROM read_parquet(${quoteText(await folder.download(file, task))})`;
    for (const row of await withDuckDb(task, (session) => session.rows(sql))) {
      const text = JSON.stringify(row.slice(0, plan.table.columns.length));
      inFiles.set(text, (inFiles.get(text) ?? 0) + 1);
    }
  }

  const claimed = [...record.rejectedRows].sort((a, b) => a - b);
  const numbers = claimed.values();
  for await (const { values } of part.rejected(new Map(claimed.map((row) => [row, { reason: '' }])))) {
    const [row, text] = [numbers.next().value as number, JSON.stringify(values)];
    const left = inFiles.get(text) ?? 0;
    inFiles.set(text, left - 1);
    if (left > 0) recorded.add(row);
  }
  return recorded;
}
