import { isOpen } from '../../../model/results/results';
import { hasVerdict, verdictOf } from '../../../model/results/verdict';
import { age, count, counted } from '../../../model/text/counts';
import type { CommandDefinition } from '../core/command';
import { NAME_ARGUMENT } from '../core/options';
import { jobControl } from '../jobs/lazy';
import { tableLines } from '../output/job-outcome';
import { progressLine } from '../terminal/progress-line';
import { blocks, printable, shellWord, table } from '../terminal/text';

export const statusCommand: CommandDefinition = {
  name: 'status',
  summary: 'show the progress of a job, or how it ended',
  details: 'It exits with 0 whatever state the job is in.',
  arguments: NAME_ARGUMENT,
  examples: { 'status shop': 'the stage, and the counts so far', 'status shop --json': 'the same for a script' },

  run(context, [name = '']) {
    const { workflowUrl } =
      require('../../../workers/temporal-service') as typeof import('../../../workers/temporal-service');
    const { hasWorker, noWorkerAdvice, statusText } =
      require('../jobs/worker-presence') as typeof import('../jobs/worker-presence');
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
