import { setTimeout as sleep } from 'node:timers/promises';
import { CutoverHandle, isJobError } from '../../../client';
import type { CutoverJob } from '../../../model/cutover/job';
import type { CliContext } from '../core/context';
import { EXIT, type Outcome } from '../core/outcome';
import type { JobFile } from '../job-file/job-file';
import { awaitJob, hostJob } from '../jobs/run-job';
import { differingKeyLines, lostKeyLines, rememberJobFiles } from './differing-keys';
import { cutoverOutcome, statusLogger, warningLines } from './lines';

const POLL_MS = 1000;

export async function startCutover(context: CliContext, file: JobFile<CutoverJob>): Promise<Outcome> {
  const hosted = await hostJob(context, 'cutover', file);
  // Without it, later commands only say where the rows that differ are listed.
  await rememberJobFiles(context, file).catch(() => {});
  const temporal = await context.temporal();
  const cutover = new CutoverHandle(temporal.client, hosted.job);
  if (!hosted.worker && !temporal.embedded) {
    context.note(`The shared workers run it. To wait for it: cassferry cutover wait ${file.job.name} read-new`);
    return cutoverOutcome(await cutover.status());
  }
  void logStatusChanges(context, cutover);
  const result = await awaitJob(context, file, hosted);
  const status = await cutover.status();
  const exitCode = result.status === 'completed' ? EXIT.done : isJobError(result) ? EXIT.usage : EXIT.failed;
  const lines = status.gates.length > 0 && result.status !== 'failed' ? cutoverOutcome(status).lines : [];
  const isKeyRefused = result.status === 'failed' && result.error?.message.includes('cannot hold every row');
  const examples = isKeyRefused ? await lostKeyLines(context, file).catch(() => []) : [];
  const error = result.error && [result.error.message, ...examples].join('\n');
  return { json: { ...result, ...status }, lines, error, exitCode };
}

/** It never fails: the cutover's result reports its failure. */
async function logStatusChanges(context: CliContext, cutover: CutoverHandle): Promise<void> {
  const logStatus = statusLogger(context);
  const warned = new Set<string>();
  let listed: string | undefined;
  while (!context.signal.aborted) {
    const status = await cutover.status().catch(() => undefined);
    if (status?.status === 'running' && !context.signal.aborted) {
      logStatus(status);
      if (status.differingKeys?.exportId !== listed) (await differingKeyLines(context, status)).forEach(context.note);
      listed = status.differingKeys?.exportId;
      for (const line of warningLines(status).filter((warning) => !warned.has(warning))) {
        warned.add(line);
        context.note(line);
      }
    }
    await sleep(POLL_MS, undefined, { ref: false });
  }
}
