import { join, relative } from 'node:path';
import type { Cluster } from '../../../connectors/cassandra/cluster/cluster';
import { workflowIdOf } from '../../../model/workflow/protocol';
import { workflowUrl } from '../../../workers/temporal-service';
import type { CliContext } from '../../cli/core/context';
import type { Outcome } from '../../cli/core/outcome';
import { runJob } from '../../cli/jobs/run-job';
import { indented, rowLines, shellWord } from '../../cli/terminal/text';
import { createShop, SHOP_SCHEMA } from './shop';

const JOB_FILE = join(__dirname, '../../../../examples/shop.yaml');
const COLUMNS = ['placed_at', 'order_id', 'product_id', 'quantity', 'total', 'status'];
const LATEST_ORDERS = `SELECT ${COLUMNS.join(', ')} FROM ${SHOP_SCHEMA}.orders_by_customer WHERE customer_id = 42 LIMIT 5`;

/** Generates the shop, moves it to Cassandra as `cassferry run` would, and reads a little of it back. */
export async function migrateShop(session: CliContext): Promise<Outcome> {
  const path = relative('.', JOB_FILE);
  // The shop is recreated, so an interrupted demo has nothing worth continuing.
  const file = await session.job(path, { options: { fresh: true } });
  session.note(`\n2. Generating a shop in PostgreSQL, in the schema ${SHOP_SCHEMA}.`);
  await createShop(process.env.POSTGRES_URL ?? '');

  session.note(`\n3. Moving it through S3 to Cassandra: cassferry run ${shellWord(path)}`);
  const outcome = await runJob(session, 'migrate', file);
  if (outcome.exitCode) return outcome;

  const orders = await latestOrders(await session.connections(file).target(file.job));
  const url = workflowUrl(await session.temporal(), workflowIdOf('migrate', file.job.name));
  const lines = [
    ...['', ...outcome.lines],
    ...['', "One customer's latest orders, read from Cassandra:", ...indented([LATEST_ORDERS, '', ...orders])],
    ...['', `The run in Temporal's UI: ${url}`],
  ];
  return { ...outcome, lines };
}

async function latestOrders(cluster: Cluster): Promise<string[]> {
  const text = (value: unknown): string => (value instanceof Date ? value.toISOString() : String(value));
  const rows = await cluster.query(LATEST_ORDERS);
  return rowLines(
    COLUMNS,
    rows.map((row) => COLUMNS.map((name) => text(row[name]))),
  );
}
