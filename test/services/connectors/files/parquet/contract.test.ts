import { quoteText } from '../../../../../model/text/names';
import { parquetFolder } from '../../../../support/files/parquet';
import { sourceContract } from '../../../../support/source-contract';

const files = parquetFolder();

sourceContract('Parquet', {
  connection: () => `file:${files.pathOf('.')}`,
  async create(name, rows) {
    files.byPyarrow(`
import json
rows = json.loads(bytes.fromhex('${Buffer.from(JSON.stringify(rows)).toString('hex')}'))
types = dict(id=pa.int64(), label=pa.string(), amount=pa.decimal128(9, 2), day=pa.date32())
write(${quoteText(`${name}.parquet`)}, {n: pa.array([r[n] for r in rows], pa.string()).cast(t) for n, t in types.items()}, row_group_size=20)`);
    return { from: `${name}.parquet` };
  },
  missing: (name) => ({ from: `${name}.parquet` }),
  splits: [{ split: { chunks: 3 } }, { split: { rows: 50 } }],
});
