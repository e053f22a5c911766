import { JobError } from '../../../model/errors/errors';
import { counted } from '../../../model/text/counts';
import type { CommandDefinition } from '../core/command';
import { NAME_ARGUMENT } from '../core/options';
import { jobControl } from '../jobs/lazy';

export const throttleCommand: CommandDefinition = {
  name: 'throttle',
  summary: "cap a running job's rows a second",
  details: "The cap is for the whole job, reading and writing, and replaces the job file's rowsPerSecond.",
  arguments: { ...NAME_ARGUMENT, '<rate>': 'rows a second, or 0 for no cap' },
  examples: { 'throttle shop 5000': 'at most 5,000 rows a second', 'throttle shop 0': 'full speed' },

  async run(session, [name = '', text = '']) {
    if (!/^\d{1,12}$/.test(text))
      throw new JobError(
        `${text} is not a number of rows a second. Give a whole number such as 5000, or 0 for no cap.`,
      );
    const rate = Number(text);
    const progress = await jobControl().controlJob(session, name, (job) => job.throttle(rate));
    const cap = rate === 0 ? 'has no cap on its rate' : `is capped at ${counted(rate, 'row')} a second`;
    return { json: progress, lines: [`Job ${progress.job} ${cap}.`] };
  },
};
