import type { CommandDefinition } from '../core/command';
import { NAME_ARGUMENT } from '../core/options';
import { jobControl } from '../jobs/lazy';
import { tableLines } from '../output/job-outcome';

export const cancelCommand: CommandDefinition = {
  name: 'cancel',
  summary: 'stop a running job, and keep its finished work',
  details: 'It returns once the job has stopped. Nothing is removed from staging or from the target.',
  arguments: NAME_ARGUMENT,
  examples: { 'cancel shop': 'stop it; `cassferry run` continues it' },

  run(session, [name = '']) {
    return jobControl().withJob(session, name, async (job) => {
      await job.cancel();
      session.note(`Waiting for the running tasks of ${job.name} to stop.`);
      const { error, ...result } = await job.result();
      if (result.status !== 'cancelled')
        return {
          json: { ...result, error },
          lines: [`Job ${job.name} had ${result.status} before it could be cancelled.`],
        };
      const counts = tableLines(result.tables);
      const headline = `Job ${job.name} is cancelled. The command that started it continues it.`;
      return { json: result, lines: [headline, ...(counts.length > 0 ? ['', ...counts] : [])] };
    });
  },
};
