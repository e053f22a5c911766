import { testDatabase } from '../../../support/postgres/database';
import { sourceContract } from '../../../support/source-contract';

const database = testDatabase();

sourceContract('PostgreSQL', {
  connection: () => database.url,
  async create(name, rows) {
    await database.query(`CREATE TABLE ${name} (id int PRIMARY KEY, label text, amount numeric(10, 2), day date)`);
    await database.query(`INSERT INTO ${name} SELECT * FROM json_populate_recordset(NULL::${name}, $1)`, [
      JSON.stringify(rows),
    ]);
    return { from: name };
  },
  missing: (name) => ({ from: name }),
  splits: [
    { split: { chunks: 3 } },
    { split: { method: 'key', rows: 70 } },
    { split: { column: 'label', chunks: 4 } },
    { split: { column: 'day', chunks: 3, lowerBound: '1950-01-01', upperBound: '2000-01-01' } },
    { split: { chunks: 3 }, read: { snapshot: false } },
  ],
});
