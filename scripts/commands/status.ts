import { count } from '../../model/counts';
import type { CommandDefinition } from '../cli/command';
import { tableLines } from '../cli/job-outcome';
import { jobControl } from '../cli/lazy';
import { NAME_ARGUMENT } from '../cli/options';
import { progressLine, shareOf } from '../cli/progress-meter';
import { table } from '../cli/text';

export const statusCommand: CommandDefinition = {
  name: 'status',
  summary: 'show how far a job has come, or how it ended',
  details: 'It exits with 0 whatever state the job is in.',
  arguments: NAME_ARGUMENT,
  examples: { 'status shop': 'the step, and the counts so far', 'status shop --json': 'the same for a script' },

  run(session, [name = '']) {
    const { workflowUrl } =
      require('../../workers/temporal-service') as typeof import('../../workers/temporal-service');
    const { hasWorker, noWorkerAdvice } = require('../cli/worker-presence') as typeof import('../cli/worker-presence');
    return jobControl().withJob(session, name, async (job, temporal) => {
      const progress = await job.progress();
      const { status, exportId, rowsPerSecond, retrying = [], error } = progress;
      const isOpen = status === 'running' || status === 'paused';
      const isIdle = isOpen && !(await hasWorker(temporal, job));
      const url = workflowUrl(temporal, job.workflowId);
      const facts = [
        ['job', `${job.name} (${job.workflowId})`],
        ['status', status],
        ['step', isOpen ? progressLine({ progress, share: shareOf(progress) }) : undefined],
        ['throttle', isOpen && rowsPerSecond ? `${count(rowsPerSecond)} rows/s` : undefined],
        ['export', exportId],
        ['verified', progress.verified === undefined ? undefined : progress.verified ? 'yes' : 'no'],
        ...retrying.map((problem) => ['retrying', problem]),
        ['waiting', isIdle ? noWorkerAdvice(temporal, job) : undefined],
        ['reason', error?.message],
        // An embedded server may stop with this command.
        ['history', temporal.embedded && (!isOpen || isIdle) ? undefined : url],
      ];
      const counts = tableLines(progress.tables);
      return {
        json: { ...progress, workflowId: job.workflowId, url },
        lines: [
          ...table(facts.filter(([, fact]) => fact !== undefined)),
          ...(counts.length > 0 ? ['', ...counts] : []),
        ],
      };
    });
  },
};
