import type { CommandDefinition } from '../core/command';
import { NAME_ARGUMENT } from '../core/options';
import { jobControl } from '../jobs/lazy';

export const pauseCommand: CommandDefinition = {
  name: 'pause',
  summary: 'hold a running job',
  details: "Rows stop moving within seconds. An export keeps the source's snapshot open meanwhile.",
  arguments: NAME_ARGUMENT,
  examples: { 'pause shop': 'hold it until `cassferry resume shop`' },

  async run(session, [name = '']) {
    const progress = await jobControl().controlJob(session, name, (job) => job.pause());
    const snapshot =
      'An export keeps its snapshot meanwhile, so a source database keeps its old rows. Cancel the job to let them go.';
    const lines = [`Job ${progress.job} is paused. To go on: cassferry resume ${progress.job}`];
    return { json: progress, lines: progress.step.name === 'export' ? [...lines, snapshot] : lines };
  },
};
