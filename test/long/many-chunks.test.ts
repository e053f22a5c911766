import { expectEachTaskOnce } from '../support/many-chunks';
import { WorkflowBench } from '../support/workflow-bench';

const bench = new WorkflowBench();
const HOUR = 3_600_000;

test(
  'exports a table of 50,000 chunks',
  () => expectEachTaskOnce(bench, 'exportTables', { tables: 1, chunks: 50_000 }),
  HOUR,
);

test('migrates 500 tables', () => expectEachTaskOnce(bench, 'migrate', { tables: 500, chunks: 2 }), HOUR);
