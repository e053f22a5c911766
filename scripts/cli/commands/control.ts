/** The commands that control a running job. */

import { JobError } from '../../../model/errors/errors';
import { counted } from '../../../model/text/counts';
import type { CommandDefinition } from '../core/command';
import { NAME_ARGUMENT } from '../core/options';
import { jobControl } from '../jobs/lazy';
import { tableLines } from '../output/job-outcome';
import { blocks } from '../terminal/text';

const pauseCommand: CommandDefinition = {
  name: 'pause',
  summary: 'pause a running job',
  details: "Rows stop moving within seconds. An export keeps the source's snapshot open meanwhile.",
  arguments: NAME_ARGUMENT,
  examples: { 'pause shop': 'pause it until `cassferry resume shop`' },

  async run(context, [name = '']) {
    const progress = await jobControl().controlJob(context, name, (job) => job.pause());
    const snapshot =
      'The export keeps its snapshot open, so the source keeps old row versions. Cancel the job to release them.';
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
    const { hasWorker, noWorkerAdvice } =
      require('../jobs/worker-presence') as typeof import('../jobs/worker-presence');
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

export const controlCommands = [pauseCommand, resumeCommand, cancelCommand, throttleCommand];
