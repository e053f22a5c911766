import { encodeValue } from '../../../../../model/values/codec';
import { TestKeyspace } from '../../../../support/cassandra/keyspace';
import { sourceContract } from '../../../../support/source-contract';
import { stack } from '../../../../support/stack';

const keyspace = new TestKeyspace();
const KINDS = { id: 'int', label: 'text', amount: 'decimal', day: 'date' } as const;

sourceContract('Cassandra', {
  connection: () => stack.cassandraUrl,
  async create(name, rows) {
    await keyspace.query(`CREATE TABLE KS.${name} (id int PRIMARY KEY, label text, amount decimal, day date)`);
    const cells = rows.map((row) =>
      Object.entries(KINDS).map(([column, kind]) => (row[column] === null ? null : encodeValue({ kind }, row[column]))),
    );
    await keyspace.each(`INSERT INTO KS.${name} (id, label, amount, day) VALUES (?, ?, ?, ?)`, cells);
    return { from: `${keyspace.name}.${name}` };
  },
  missing: (name) => ({ from: `${keyspace.name}.${name}` }),
  splits: [{ split: { chunks: 3 } }, { split: { rows: 50 } }],
});
