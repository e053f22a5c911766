import { runDirectly } from '../../../../activities/context/direct-task';
import { exportChunk } from '../../../../activities/export/export-chunk';
import { planExport } from '../../../../activities/export/plan-export';
import { openSnapshot } from '../../../../activities/export/snapshots';
import { RefusedError, TransientError } from '../../../../model/errors/errors';
import { driver, interceptDriver, NO_SUCH_VIEW, oraError } from '../../../support/oracle/driver-interceptor';
import { checkSyntaxAfterAll } from '../../../support/oracle/grammar';
import { testSchema } from '../../../support/oracle/schema';
import { stack } from '../../../support/stack';
import { beginExport, exportJob, finishExport, testConnections } from '../../../support/steps/export';

const schema = testSchema(stack.oracleUrl);
const connections = testConnections(() => ({ source: schema.url }));
const interceptor = interceptDriver();
checkSyntaxAfterAll(interceptor);

/** Past what a double holds. */
const SCN = 9007199254740993n;
const NO_EXACT_SCN = [/v\$database|DBMS_FLASHBACK/, NO_SUCH_VIEW] as const;
const scnsRead = () =>
  new Set(interceptor.sent(/ AS c0|SELECT COUNT/).map((sql) => / AS OF SCN (\d+) t/.exec(sql)?.[1]));
const jobOf = (settings = {}) => ({ tables: [{ from, split: { method: 'key', chunks: 2 }, ...settings }] });

let from: string;
beforeAll(async () => {
  from = await schema.table('id NUMBER(9) PRIMARY KEY');
  await schema.insert(
    from,
    ':1',
    Array.from({ length: 2000 }, (_, id) => [id]),
  );
});

/** A database in which the SCN moves on with every look. */
beforeEach(() => {
  let scn = SCN;
  interceptor.rules = [[/v\$database/, () => [{ CURRENT_SCN: String(scn++) }]]];
});

/** Raises an error in the second chunk, after 500 of its 1,000 rows. */
function failMidway(error: Error) {
  const { getRows } = driver.ResultSet.prototype;
  let rows = 0;
  return jest.spyOn(driver.ResultSet.prototype, 'getRows').mockImplementation(async function (count) {
    if (rows === 1500) throw error;
    const fetched = await getRows.call(this, count);
    rows += fetched.length;
    return fetched;
  });
}

describe('an Oracle snapshot', () => {
  it('is one SCN for every table, chunk, retry and count', async () => {
    const query = { name: 'few', query: `SELECT id FROM ${from} WHERE id < 5` };
    const begun = await beginExport(connections, { tables: [...jobOf({ read: { fetchSize: 500 } }).tables, query] });
    const failing = failMidway(oraError('NJS-500: connection to the Oracle Database was broken'));
    await expect(finishExport(connections, begun)).rejects.toThrow(TransientError);
    failing.mockRestore();
    const { manifest } = await finishExport(connections, begun);
    expect(manifest.tables.map(({ rows, snapshot }) => [rows, snapshot])).toEqual([
      [2000, true],
      [5, true],
    ]);
    expect(scnsRead()).toEqual(new Set([String(SCN)]));
    expect(interceptor.statements.join()).toMatch(/AS OF SCN/);
  });

  it('has a time from before its SCN, on whichever clock is behind', async () => {
    let askedAt = 0;
    const scn = () => {
      askedAt = Date.now();
      return [{ SCN: '7' }];
    };
    // Clocks this far apart are refused unless the job dates its rows itself.
    const timeWhenServerSays = async (NOW: string, defaults: object = { write: { timestamp: 1 } }) => {
      interceptor.rules = [
        [/v\$database/, scn],
        [/SYSTIMESTAMP/, [{ NOW }]],
      ];
      return (await exportJob(connections, { ...jobOf(), defaults })).manifest.snapshotTime;
    };
    await expect(timeWhenServerSays('2001-02-03 04:05:06.007000000 AD', {})).rejects.toThrow(
      /ahead of that of connections.source/,
    );
    expect(await timeWhenServerSays('2001-02-03 04:05:06.007000000 AD')).toBe('2001-02-03T04:05:06.007Z');
    expect(Date.parse(await timeWhenServerSays('9001-02-03 04:05:06.007000000 AD'))).toBeLessThanOrEqual(askedAt);
  });

  it('waits for the coarse SCN, which needs no grant, to pass the time of the request', async () => {
    let polls = 0;
    const recent = () => [
      { RECENT: String(++polls), SCN_TIME: `10:00:0${polls * 2}`, SERVER_TIME: `10:00:0${polls + 4}` },
    ];
    interceptor.rules = [NO_EXACT_SCN, [/TIMESTAMP_TO_SCN/, recent]];
    await exportJob(connections, jobOf());
    expect(scnsRead()).toEqual(new Set(['3']));
    expect(interceptor.statements.join()).toMatch(/TIMESTAMP_TO_SCN/);
  });

  it('moves to a later SCN while the table is too new', async () => {
    interceptor.rules.push([
      RegExp(`SCN ${SCN} `),
      oraError('ORA-01466: unable to read data - table definition has changed'),
    ]);
    await exportJob(connections, jobOf());
    expect(scnsRead()).toEqual(new Set([String(SCN + 1n)]));
  });

  it('names the grant and read.snapshot: false where flashback is not allowed, in a plan too', async () => {
    interceptor.rules.push([/AS OF/, oraError('ORA-01031: insufficient privileges')]);
    const remedy = RegExp(`ORA-01031.*GRANT FLASHBACK ON ${schema.owner}.${from}.*read.snapshot: false`, 'i');
    const begun = await beginExport(connections, jobOf());
    await expect(finishExport(connections, begun)).rejects.toThrow(remedy);
    const source = await connections.source(begun.job);
    const request = { spec: begun.specs[0], preview: true, targetColumns: async () => undefined };
    const { warnings } = await runDirectly((task) => source.describe(request, task));
    expect(warnings).toEqual([expect.stringMatching(remedy)]);
  });

  it('says the same where no SCN can be read', async () => {
    interceptor.rules = [NO_EXACT_SCN, [/TIMESTAMP_TO_SCN/, oraError('ORA-00904: invalid identifier')]];
    await expect(exportJob(connections, jobOf())).rejects.toThrow(/GRANT FLASHBACK.*read.snapshot: false/);
  });

  it('fails without a retry on ORA-01555, and keeps nothing of the chunk', async () => {
    const begun = await beginExport(connections, jobOf({ read: { fetchSize: 500 } }));
    failMidway(oraError('ORA-01555: snapshot too old: rollback segment number 9 with name "_SYSSMU9" too small'));
    const exporting = finishExport(connections, begun);
    await expect(exporting).rejects.toThrow(RefusedError);
    await expect(exporting).rejects.toThrow(/ORA-01555.*undo retention.*--fresh/);
    const files = (await begun.folder.list()).filter(({ path }) => !path.startsWith('_'));
    expect(files.map(({ path }) => path)).toEqual([expect.stringMatching(/\.parquet$/)]);
  });

  it('retries ORA-01555 where no SCN is fixed', async () => {
    failMidway(oraError('ORA-01555: snapshot too old'));
    const exporting = exportJob(connections, jobOf({ read: { fetchSize: 500, snapshot: false } }));
    await expect(exporting).rejects.toThrow(TransientError);
  });

  it('is refused where the chunks do not add up to COUNT(*); without one, that is stated', async () => {
    interceptor.rules.push([/^SELECT COUNT/, [{ COUNT: '2001' }]]);
    const mismatch = /2000 rows were read, and the source counts 2001/;
    await expect(exportJob(connections, jobOf())).rejects.toThrow(mismatch);
    const staged = await exportJob(connections, jobOf({ read: { snapshot: false } }));
    expect(staged.table()).toMatchObject({ snapshot: false, warnings: [expect.stringMatching(mismatch)] });
  });
});

describe('a row that moves from the first range to the second, after the first was read', () => {
  /** The stand-in keeps no undo, so a copy of the table answers what is asked AS OF the SCN. */
  async function exportWhileMoving(snapshot: boolean) {
    const rows = ["1, 'moved'", "2, 'b'", "8, 'c'", "9, 'd'"];
    const columns = 'id NUMBER(9) PRIMARY KEY, label VARCHAR2(9)';
    const [live, past] = [await schema.table(columns, ...rows), await schema.table(columns, ...rows)];
    interceptor.rules.push([RegExp(`AS OF SCN ${SCN} `), (sql) => sql.replace(RegExp(live, 'i'), past)]);
    const begun = await beginExport(connections, jobOf({ from: live, read: { snapshot } }));
    const { epoch } = await runDirectly((task) => openSnapshot(connections, begun.ref, task));
    const step = { ...begun.ref, table: begun.specs[0], epoch };
    await runDirectly((task) => planExport(connections, step, task));
    await runDirectly((task) => exportChunk(connections, { ...step, chunk: 0 }, task));
    await schema.run(`UPDATE ${live} SET id = 10 WHERE id = 1`);
    const staged = await finishExport(connections, begun);
    const moved = (await staged.rows()).filter(({ label }) => label === 'moved');
    return { ...staged.table(), movedIds: moved.map(({ id }) => id) };
  }

  it('is staged once, as it was at the SCN', async () => {
    expect(await exportWhileMoving(true)).toMatchObject({ movedIds: ['1'], rows: 4, snapshot: true, warnings: [] });
  });

  it('is staged twice without a snapshot, and the export says so', async () => {
    expect(await exportWhileMoving(false)).toMatchObject({
      movedIds: ['1', '10'],
      snapshot: false,
      warnings: [expect.stringMatching(/5 rows were read, and the source counts 4/)],
    });
  });
});
