import type { CommandDefinition } from '../core/command';
import { NAME_ARGUMENT } from '../core/options';
import { jobControl } from '../jobs/lazy';

export const resumeCommand: CommandDefinition = {
  name: 'resume',
  summary: 'let a paused job go on',
  details: 'A job that was interrupted, failed or cancelled is continued by the command that started it.',
  arguments: NAME_ARGUMENT,
  examples: { 'resume shop': 'undo `cassferry pause shop`' },

  run(session, [name = '']) {
    const { hasWorker, noWorkerAdvice } =
      require('../jobs/worker-presence') as typeof import('../jobs/worker-presence');
    return jobControl().withJob(session, name, async (job, temporal) => {
      await job.resume();
      const advice = (await hasWorker(temporal, job)) ? [] : [noWorkerAdvice(temporal, job)];
      return {
        json: { ...(await job.progress()), finishedSteps: undefined },
        lines: [`Job ${job.name} is no longer paused.`, ...advice],
      };
    });
  },
};
