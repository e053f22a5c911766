import { join } from 'node:path';
import { findJob } from '../../../client';
import { parseCutoverJob } from '../../../model/cutover/parse';
import { count } from '../../../model/text/counts';
import type { CliContext } from '../../cli/core/context';
import type { Outcome } from '../../cli/core/outcome';
import { approve } from '../../cli/cutover/control';
import { waitForPhase } from '../../cli/cutover/wait';
import { hostJob } from '../../cli/jobs/run-job';
import { createReadings, FIRST_READINGS, READINGS, SensorApplication } from './readings';

const EXAMPLES = join(__dirname, '../../../../examples');
const [OLD, NEW] = [`${READINGS.keyspace}.${READINGS.table}`, `${READINGS.keyspace}.reading_by_month_hour`];
const TIMEOUT_MS = 600_000;

/** Takes the example's cutover through every phase, as its runbook would, while an application writes. */
export async function cutOverReadings(session: CliContext): Promise<Outcome> {
  const connections = join(EXAMPLES, 'shop.yaml');
  const example = await session.jobOfKind(join(EXAMPLES, 'cutover-readings.yaml'), { connections }, parseCutoverJob);
  const cutover = { ...Object(example.document.cutover), from: OLD, to: NEW, writers: 1, soak: '1s', lease: '5s' };
  const document = { ...example.document, name: READINGS.name, cutover };
  const file = { ...example, document, job: parseCutoverJob(document) };

  session.note(`\n4. Writing ${count(FIRST_READINGS)} sensor readings into one partition of ${OLD}.`);
  await endEarlierDemo(session);
  const cluster = await session.connections(file).target(file.job);
  await createReadings(cluster);
  const application = await SensorApplication.deploy(cluster);

  session.note('\n5. Splitting it into hours while the application writes: cassferry cutover start, wait and approve');
  const writing = application.run();
  await hostJob(session, 'cutover', file);
  const steps = followRunbook(session);
  const outcome = await Promise.race([steps, writing.then(() => steps)]).finally(() => application.stop());
  await writing;
  if (outcome.exitCode) return outcome;

  const { rows, wrong } = await application.audit();
  const hours = await cluster.query(`SELECT DISTINCT array_id, month_hour FROM ${NEW}`);
  const summary =
    `The application made ${count(application.writes)} writes meanwhile. It now reads ${count(rows)} rows from ` +
    `${count(hours.length)} partitions, and ${count(wrong)} differ from what it wrote.`;
  return { ...outcome, lines: [...outcome.lines, '', summary], exitCode: wrong > 0 ? 1 : 0 };
}

async function followRunbook(session: CliContext): Promise<Outcome> {
  for (const phase of ['read-new', 'new-only', 'retired'] as const) {
    const waited = await waitForPhase(session, READINGS.name, phase, TIMEOUT_MS);
    if (waited.exitCode) return waited;
    await approve(session, READINGS.name, phase, phase === 'retired' ? OLD : undefined);
  }
  return waitForPhase(session, READINGS.name, 'retired', TIMEOUT_MS);
}

/** Its keyspace is recreated, so an interrupted demo has nothing worth continuing. */
async function endEarlierDemo(session: CliContext): Promise<void> {
  const { client } = await session.temporal();
  const earlier = await findJob(client, READINGS.name, ['cutover']);
  if (earlier?.attached) await client.workflow.getHandle(earlier.workflowId).terminate('The demo was started again.');
}
