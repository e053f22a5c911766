import { verdictOf } from '../../../model/results/verdict';
import { age, count, counted } from '../../../model/text/counts';
import type { CommandDefinition } from '../core/command';
import { NAME_ARGUMENT } from '../core/options';
import { jobControl } from '../jobs/lazy';
import { tableLines } from '../output/job-outcome';
import { progressLine } from '../terminal/progress-line';
import { printable, shellWord, table } from '../terminal/text';

export const statusCommand: CommandDefinition = {
  name: 'status',
  summary: 'show how far a job has come, or how it ended',
  details: 'It exits with 0 whatever state the job is in.',
  arguments: NAME_ARGUMENT,
  examples: { 'status shop': 'the step, and the counts so far', 'status shop --json': 'the same for a script' },

  run(session, [name = '']) {
    const { workflowUrl } =
      require('../../../workers/temporal-service') as typeof import('../../../workers/temporal-service');
    const { hasWorker, noWorkerAdvice, statusText } =
      require('../jobs/worker-presence') as typeof import('../jobs/worker-presence');
    return jobControl().withJob(session, name, async (job, temporal) => {
      const { finishedSteps: _, ...progress } = await job.progress();
      const { status, exportId, existingExport, rowsPerSecond, pausedTasks, retrying = [], error } = progress;
      const isOpen = status === 'running' || status === 'paused';
      const isIdle = isOpen && !(await hasWorker(temporal, job));
      // The last rate that a worker reported says nothing once it is gone.
      const step =
        isOpen && !isIdle ? progress.step : { ...progress.step, rowsPerSecond: undefined, secondsLeft: undefined };
      const hasVerdict = status === 'completed' && job.type !== 'cutover' && job.type !== 'analyze';
      const verdict = hasVerdict
        ? printable(verdictOf(progress, [job.name, job.workflowId].includes(name) ? 'JOB' : shellWord(name)))
        : undefined;
      const url = workflowUrl(temporal, job.workflowId);
      const facts = [
        ['job', `${job.name} (${job.workflowId})`],
        ['status', statusText(status, !isIdle, job.taskQueue)],
        ['step', isOpen || step.tasks > 0 ? progressLine({ status, step }) : undefined],
        ['throttle', isOpen && rowsPerSecond ? `${count(rowsPerSecond)} rows/s` : undefined],
        [
          'paused',
          pausedTasks && `${counted(pausedTasks, 'task')}, in Temporal. To go on: cassferry resume ${job.name}`,
        ],
        ['export', existingExport ? `${exportId}, begun ${age(existingExport.time, Date.now())}` : exportId],
        ...retrying.map((problem) => ['retrying', problem]),
        ['waiting', isIdle ? noWorkerAdvice(temporal, job) : undefined],
        ['reason', error?.message],
        // An embedded server may stop with this command.
        ['history', temporal.embedded && (!isOpen || isIdle) ? undefined : url],
      ];
      const counts = tableLines(progress.tables);
      return {
        json: { ...progress, verdict, step, hasWorker: isOpen ? !isIdle : undefined, workflowId: job.workflowId, url },
        lines: [
          ...(verdict ? [verdict, ''] : []),
          ...table(facts.filter(([, fact]) => fact !== undefined)),
          ...(counts.length > 0 ? ['', ...counts] : []),
        ],
      };
    });
  },
};
