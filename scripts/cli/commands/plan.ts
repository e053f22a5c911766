import { Option } from 'commander';
import type { CutoverJob } from '../../../model/cutover/job';
import type { Job } from '../../../model/job/job';
import { SHARED_TASK_QUEUE, workflowIdOf } from '../../../model/workflow/protocol';
import type { CommandDefinition } from '../core/command';
import type { CliContext } from '../core/context';
import { type ConnectionFlags, connectionsOption, JOB_ARGUMENT, nodeSizeOption, wholeNumber } from '../core/options';
import type { Outcome } from '../core/outcome';
import type { JobFile } from '../job-file/job-file';
import { planLines } from '../output/plan-lines';
import { printableJson } from '../terminal/text';

interface Flags extends ConnectionFlags {
  readonly sample?: number;
  readonly nodeSize: number;
  readonly workflowInput?: boolean;
}

export const planCommand: CommandDefinition<Flags> = {
  name: 'plan',
  summary: 'check a job, and show what it would do',
  details:
    'It checks the connections, and prints tables, types, CQL, chunks, sizes, losses and warnings. It writes nothing.',
  arguments: JOB_ARGUMENT,
  options: [
    new Option('--sample <n>', "show each table's first rows as they would arrive").argParser(wholeNumber(1, 1000)),
    new Option('--workflow-input', 'print only the JSON to paste into the Temporal UI').conflicts('sample'),
    nodeSizeOption(),
    connectionsOption(),
  ],
  examples: {
    'plan shop.yaml': 'tables, types and CQL',
    'plan shop.yaml --sample 3': 'with three rows of each table',
    'plan shop.yaml --workflow-input': 'to start it from the Temporal UI',
  },

  async run(context, [path = ''], { connections, sample = 0, nodeSize, workflowInput }) {
    if (workflowInput) return inputOutcome(context, await context.anyJob(path, { connections }));
    const file = await context.job(path, { connections });
    const opened = context.connections(file);
    const { planJob } =
      require('../../../activities/plan/plan-job') as typeof import('../../../activities/plan/plan-job');
    const plan = await context.runStep((task) =>
      planJob(opened, file.job, { sampleRows: sample, nodeBytes: nodeSize }, task),
    );
    return { json: { job: file.job.name, ...plan }, lines: planLines(plan) };
  },
};

/** The link goes to standard error, so that the input alone can be piped. */
async function inputOutcome(context: CliContext, { job, document }: JobFile<CutoverJob | Job>): Promise<Outcome> {
  const workflowType = 'tables' in job ? 'migrate' : 'cutover';
  const form = { workflowType, workflowId: workflowIdOf(workflowType, job.name), taskQueue: SHARED_TASK_QUEUE };
  const { knownUi } = require('../jobs/temporal-ui') as typeof import('../jobs/temporal-ui');
  const ui = knownUi(context.stateFolder);
  const url = ui && `${ui}/workflows/start-workflow?${new URLSearchParams(form)}`;
  context.note(
    url
      ? `Paste this as the input of the form at ${url}`
      : `In the Temporal UI, start the workflow type ${form.workflowType} with the ID ${form.workflowId} on the task ` +
          `queue ${form.taskQueue}, and paste this as its input. For a link, set TEMPORAL_UI_URL.`,
  );
  context.note("It needs a `cassferry worker` that has the job's connections.");
  return { json: { job: job.name, ...form, input: document, url }, lines: [printableJson(document)] };
}
