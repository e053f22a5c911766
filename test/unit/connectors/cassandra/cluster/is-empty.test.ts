import type { Cluster } from '../../../../../connectors/cassandra/cluster/cluster';
import { isEmpty } from '../../../../../connectors/cassandra/cluster/is-empty';
import { readingsSchema } from '../../../../support/cutover/readings-schema';

// A fake, since no real node answers a SELECT without a result set.
const answering = (page: object) =>
  ({ wire: { prepare: async () => ({}), execute: async () => page } }) as unknown as Cluster;

test.each([
  ['no rows', { columnCount: 3, rowCount: 0 }, true],
  ['a row', { columnCount: 3, rowCount: 1 }, false],
  ['no result set', { columnCount: 0, rowCount: 0 }, false],
])('a table whose read gives %s', async (_, page, expected) => {
  expect(await isEmpty(answering(page), readingsSchema())).toBe(expected);
});
