/** The commands that show or control a job. */

import { JobError } from '../../../model/errors/errors';
import { isOpen } from '../../../model/results/results';
import { hasVerdict, verdictOf } from '../../../model/results/verdict';
import { age, count, counted } from '../../../model/text/counts';
import type { CommandDefinition } from '../core/command';
import { NAME_ARGUMENT } from '../core/options';
import { tableLines } from '../output/job-outcome';
import { progressLine } from '../terminal/progress-line';
import { blocks, printable, shellWord, table } from '../terminal/text';

const jobControl = (): typeof import('../jobs/job-control') => require('../jobs/job-control');
const workerPresence = (): typeof import('../jobs/worker-presence') => require('../jobs/worker-presence');

const statusCommand: CommandDefinition = {
  name: 'status',
  summary: 'show the progress of a job, or how it ended',
  details: 'It exits with 0 whatever state the job is in.',
  arguments: NAME_ARGUMENT,
  examples: { 'status shop': 'the stage, and the counts so far', 'status shop --json': 'the same for a script' },

  run(context, [name = '']) {
    const { workflowUrl } =
      require('../../../workers/temporal-service') as typeof import('../../../workers/temporal-service');
    const { hasWorker, noWorkerAdvice, statusText } = workerPresence();
    return jobControl().withJob(context, name, async (job, temporal) => {
      const { finishedSteps: _, ...progress } = await job.progress();
      const { status, exportId, existingExport, rowsPerSecond, pausedTasks, retrying = [], error } = progress;
      const isLive = isOpen(status);
      const isIdle = isLive && !(await hasWorker(temporal, job));
      // The last reported rate is out of date once the worker is gone.
      const step =
        isLive && !isIdle ? progress.step : { ...progress.step, rowsPerSecond: undefined, secondsLeft: undefined };
      const jobArgument = [job.name, job.workflowId].includes(name) ? 'JOB' : shellWord(name);
      const verdict = hasVerdict(job.type, status) ? printable(verdictOf(progress, jobArgument)) : undefined;
      const url = workflowUrl(temporal, job.workflowId);
      const fields = [
        ['job', `${job.name} (${job.workflowId})`],
        ['status', statusText(status, !isIdle, job.taskQueue)],
        ['stage', isLive || step.tasks > 0 ? progressLine({ status, step }) : undefined],
        ['throttle', isLive && rowsPerSecond ? `${count(rowsPerSecond)} rows/s` : undefined],
        [
          'paused',
          pausedTasks && `${counted(pausedTasks, 'task')}, in Temporal. To continue: cassferry resume ${job.name}`,
        ],
        ['export', existingExport ? `${exportId}, started ${age(existingExport.time, Date.now())}` : exportId],
        ...retrying.map((problem) => ['retrying', problem]),
        ['waiting', isIdle ? noWorkerAdvice(temporal, job) : undefined],
        ['reason', error?.message],
        // An embedded server may stop with this command.
        ['history', temporal.embedded && (!isLive || isIdle) ? undefined : url],
      ];
      const summary = table(fields.filter(([, value]) => value !== undefined));
      return {
        json: { ...progress, verdict, step, hasWorker: isLive ? !isIdle : undefined, workflowId: job.workflowId, url },
        lines: blocks(verdict ? [verdict] : [], summary, tableLines(progress.tables)),
      };
    });
  },
};

const pauseCommand: CommandDefinition = {
  name: 'pause',
  summary: 'pause a running job',
  details: "Rows stop moving within seconds. An export keeps the source's snapshot open meanwhile.",
  arguments: NAME_ARGUMENT,
  examples: { 'pause shop': 'pause it until `cassferry resume shop`' },

  async run(context, [name = '']) {
    const progress = await jobControl().controlJob(context, name, (job) => job.pause());
    const snapshot =
      'The export keeps its snapshot open, so the source keeps old row versions. In PostgreSQL, an ALTER TABLE of these ' +
      'tables would wait for the job, and block the application meanwhile. Cancel the job to release the snapshot.';
    const lines = [`Job ${progress.job} is paused. To continue: cassferry resume ${progress.job}`];
    return { json: progress, lines: progress.step.name === 'export' ? [...lines, snapshot] : lines };
  },
};

const resumeCommand: CommandDefinition = {
  name: 'resume',
  summary: 'continue a paused job',
  details: 'To continue a job that was interrupted, failed or cancelled, run the command that started it.',
  arguments: NAME_ARGUMENT,
  examples: { 'resume shop': 'undo `cassferry pause shop`' },

  run(context, [name = '']) {
    const { hasWorker, noWorkerAdvice } = workerPresence();
    return jobControl().withJob(context, name, async (job, temporal) => {
      await job.resume();
      const advice = (await hasWorker(temporal, job)) ? [] : [noWorkerAdvice(temporal, job)];
      return {
        json: { ...(await job.progress()), finishedSteps: undefined },
        lines: [`Job ${job.name} is no longer paused.`, ...advice],
      };
    });
  },
};

const cancelCommand: CommandDefinition = {
  name: 'cancel',
  summary: 'stop a running job, and keep its finished work',
  details: 'It returns once the job has stopped. Nothing is removed from staging or from the target.',
  arguments: NAME_ARGUMENT,
  examples: { 'cancel shop': 'stop it; `cassferry run` continues it' },

  run(context, [name = '']) {
    return jobControl().withJob(context, name, async (job) => {
      await job.cancel();
      context.note(`Waiting for the running tasks of ${job.name} to stop.`);
      const { error, ...result } = await job.result();
      if (result.status !== 'cancelled')
        return {
          json: { ...result, error },
          lines: [`Job ${job.name} had ${result.status} before it could be cancelled.`],
        };
      const headline = `Job ${job.name} is cancelled. To continue it, run the command that started it.`;
      return { json: result, lines: blocks([headline], tableLines(result.tables)) };
    });
  },
};

const throttleCommand: CommandDefinition = {
  name: 'throttle',
  summary: "limit a running job's rows per second",
  details: "The limit is for the whole job, reading and writing, and replaces the job file's rowsPerSecond.",
  arguments: { ...NAME_ARGUMENT, '<rate>': 'rows per second, or 0 for no limit' },
  examples: { 'throttle shop 5000': 'at most 5,000 rows per second', 'throttle shop 0': 'full speed' },

  async run(context, [name = '', text = '']) {
    if (!/^\d{1,12}$/.test(text))
      throw new JobError(
        `${text} is not a number of rows per second. Give a whole number such as 5000, or 0 for no limit.`,
      );
    const rate = Number(text);
    const progress = await jobControl().controlJob(context, name, (job) => job.throttle(rate));
    const limit = rate === 0 ? 'has no rate limit' : `is limited to ${counted(rate, 'row')} per second`;
    return { json: progress, lines: [`Job ${progress.job} ${limit}.`] };
  },
};

export const controlCommands = [statusCommand, pauseCommand, resumeCommand, cancelCommand, throttleCommand];
