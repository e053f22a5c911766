import { Option } from 'commander';
import { SHARED_TASK_QUEUE, type WorkflowType, workflowIdOf } from '../../../model/workflow/protocol';
import type { CommandDefinition, Outcome } from '../core/command';
import type { CliContext } from '../core/context';
import { type ConnectionFlags, connectionsOption, JOB_ARGUMENT, nodeSizeOption, wholeNumber } from '../core/options';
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

  async run(session, [path = ''], { connections, sample = 0, nodeSize, workflowInput }) {
    if (workflowInput) return inputOutcome(session, await session.jobOfKind(path, { connections }, workflowOf));
    const file = await session.job(path, { connections });
    const opened = session.connections(file);
    const { planJob } =
      require('../../../activities/plan/plan-job') as typeof import('../../../activities/plan/plan-job');
    const plan = await session.runStep((task) =>
      planJob(opened, file.job, { sampleRows: sample, nodeBytes: nodeSize }, task),
    );
    return { json: { job: file.job.name, ...plan }, lines: planLines(plan) };
  },
};

interface Workflow {
  readonly name: string;
  readonly type: WorkflowType;
}

function workflowOf(document: unknown): Workflow {
  const { isCutoverDocument, parseCutoverJob } =
    require('../../../model/cutover/parse') as typeof import('../../../model/cutover/parse');
  const { parseJob } = require('../../../model/job/parse') as typeof import('../../../model/job/parse');
  return isCutoverDocument(document)
    ? { name: parseCutoverJob(document).name, type: 'cutover' }
    : { name: parseJob(document).name, type: 'migrate' };
}

/** The link goes to standard error, so that the input alone can be piped. */
async function inputOutcome(session: CliContext, { job, document }: JobFile<Workflow>): Promise<Outcome> {
  const form = { workflowType: job.type, workflowId: workflowIdOf(job.type, job.name), taskQueue: SHARED_TASK_QUEUE };
  const { knownUi } = require('../jobs/temporal-ui') as typeof import('../jobs/temporal-ui');
  const ui = knownUi(session.stateFolder);
  const url = ui && `${ui}/workflows/start-workflow?${new URLSearchParams(form)}`;
  session.note(
    url
      ? `Paste this as the input of the form at ${url}`
      : `In the Temporal UI, start the workflow type ${form.workflowType} with the ID ${form.workflowId} on the task ` +
          `queue ${form.taskQueue}, and paste this as its input. For a link, set TEMPORAL_UI_URL.`,
  );
  session.note("It needs a `cassferry worker` that has the job's connections.");
  return { json: { job: job.name, ...form, input: document, url }, lines: [printableJson(document)] };
}
