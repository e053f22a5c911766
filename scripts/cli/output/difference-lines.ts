import { runDirectly } from '../../../activities/context/direct-task';
import { latestVerification } from '../../../activities/verify/plan/records';
import { ExportFolder } from '../../../connectors/staging/export-folder';
import { readRowFiles } from '../../../connectors/staging/row-file';
import type { JobRef } from '../../../model/job/job';
import type { CliContext } from '../core/context';
import type { JobFile } from '../job-file/job-file';
import { indented, printable, shortened, table } from '../terminal/text';

const SHOWN = 10;

/** The first remaining differences of each table. They are read from staging, since no row passes through Temporal. */
export async function differenceLines(session: CliContext, file: JobFile<JobRef>, exportId: string): Promise<string[]> {
  if (!file.configs) return ['', `The differences are in staging, under ${file.job.name}/${exportId}/_verifications/.`];
  const folder = new ExportFolder(await session.connections(file).staging(file.job), file.job.name, exportId);
  const lines: string[] = [];
  for (const { name, passed, differences } of await latestVerification(folder)) {
    const [first] = differences;
    if (passed || !first) continue;
    const rows = await runDirectly((task) =>
      readRowFiles(folder, differences, SHOWN, task, "outcome IN ('found', 'kept')"),
    );
    const cells = rows.map(({ kind, key, column, source, target, outcome }) => [
      `${kind}${outcome === 'kept' ? ' (kept)' : ''}`,
      shortened(key, 100),
      ...(kind === 'different' ? [column ?? '', shortened(source), shortened(target)] : []),
    ]);
    const where = folder.locate(first.path.replace(/[^/]*$/, ''));
    lines.push(
      '',
      printable(`First differences in ${name} (the full list is in ${where})`),
      ...indented(table([['row', 'key', 'column', 'source', 'target'], ...cells])),
    );
  }
  return lines;
}
