import { WorkflowHarness } from '../../support/workflows/harness';
import { expectEachTaskOnce } from '../../support/workflows/many-chunks';

const harness = new WorkflowHarness();
const HOUR = 3_600_000;

test.each([20_000, 50_000])(
  'exports a table of %i chunks',
  (chunks) => expectEachTaskOnce(harness, 'exportTables', { tables: 1, chunks }),
  HOUR,
);

test('migrates 500 tables', () => expectEachTaskOnce(harness, 'migrate', { tables: 500, chunks: 2 }), HOUR);
