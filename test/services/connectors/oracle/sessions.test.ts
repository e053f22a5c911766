import { runDirectly } from '../../../../activities/context/direct-task';
import { driver, interceptDriver } from '../../../support/oracle/driver-interceptor';
import { testSchema } from '../../../support/oracle/schema';
import { stack } from '../../../support/stack';
import { beginExport, testConnections } from '../../../support/steps/export';

const schema = testSchema(stack.oracleUrl);
const oneSession = { url: schema.url, pool: { max: 1 }, directReads: true };
// Only one test uses `unused`, so it sees how a session starts.
const connections = testConnections(() => ({ source: oneSession, unused: oneSession }));
const interceptor = interceptDriver();

let from: string;
beforeAll(async () => {
  from = await schema.table('id NUMBER(9)', '1', '2', '3');
});

/** Describes the table, and gives a way to read it all as chunk 7. */
async function reader(settings = {}, connection = 'source') {
  const { job, specs } = await beginExport(connections, { source: connection, tables: [{ from, ...settings }] });
  const source = await connections.source(job);
  const request = { spec: specs[0], preview: false, targetColumns: async () => undefined };
  const table = await runDirectly((task) => source.describe(request, task));
  const chunk = { jobName: job.name, spec: specs[0], table, chunk: { by: 'whole' }, index: 7 };
  const read = (writeRows, signal?) =>
    runDirectly((task) => source.read(chunk, { writeRows } as never, task), signal && { signal });
  return { job, read };
}

describe('an Oracle session', () => {
  it('overrides the zone and NLS settings that it was given, and reads directly if asked', async () => {
    await reader({}, 'unused');
    expect(interceptor.sent(/^ALTER SESSION/)).toEqual([
      expect.stringMatching(/TIME_ZONE = '\+00:00'.*NLS_CALENDAR = 'GREGORIAN'.*NLS_NUMERIC_CHARACTERS = '.,'/),
      'ALTER SESSION DISABLE PARALLEL QUERY',
      'ALTER SESSION SET "_serial_direct_read" = TRUE',
    ]);
  });

  it('tells the server its job, chunk and table', async () => {
    const context = ['MODULE', 'ACTION', 'CLIENT_IDENTIFIER'].map(
      (name, at) => `SYS_CONTEXT('USERENV', '${name}') x${at}`,
    );
    const { job, read } = await reader({ from: undefined, name: 'labels', query: `SELECT ${context} FROM dual` });
    const writeRows = jest.fn();
    await read(writeRows);
    expect(writeRows.mock.calls).toEqual([[[[`cassferry ${job.name}`, 'chunk 7', 'labels']]]]);
  });

  it('fetches 10,000 rows at a time, or read.fetchSize', async () => {
    const getRows = jest.spyOn(driver.ResultSet.prototype, 'getRows');
    await (await reader()).read(async () => {});
    await (await reader({ read: { fetchSize: 2 } })).read(async () => {});
    expect(getRows.mock.calls.flat()).toEqual([10_000, 10_000, 2, 2, 2]);
  });

  it('is waited for beyond pool.max, and an aborted wait frees its slot', async () => {
    const { read } = await reader();
    const [impatient, order] = [new AbortController(), [] as string[]];
    const note = (name: string) => async () => void order.push(name);
    let waiting: Promise<unknown>[];
    await read(async () => {
      waiting = [read(note('impatient'), impatient.signal), read(note('second'))];
      impatient.abort(new Error('Stopped by the test.'));
      await expect(waiting[0]).rejects.toThrow('Stopped by the test.');
      await schema.run('SELECT 1 FROM dual');
      expect(interceptor.sent(/ AS c0/)).toHaveLength(1);
      order.push('first');
    });
    await waiting[1];
    expect(order).toEqual(['first', 'second']);
  });

  it("does not blame the source for a fault of the driver's own", async () => {
    const { read } = await reader();
    interceptor.rules.push([/ AS c0/, new TypeError('buf is undefined')]);
    await expect(read(async () => {})).rejects.toMatchObject({
      name: 'Error',
      message: expect.stringMatching(/\(buf is undefined\)\. This is a bug in the Oracle driver/),
    });
  });

  it('is interrupted and replaced when its task is aborted during a call that never returns', async () => {
    const { read } = await reader();
    const controller = new AbortController();
    const interrupt = jest.spyOn(driver.Connection.prototype, 'break').mockResolvedValue(undefined as never);
    jest.spyOn(driver.ResultSet.prototype, 'getRows').mockImplementationOnce(() => {
      setImmediate(() => controller.abort(new Error('Stopped by the test.')));
      return new Promise(() => {});
    });
    await expect(read(async () => {}, controller.signal)).rejects.toThrow('Stopped by the test.');
    expect(interrupt).toHaveBeenCalledTimes(1);
    const writeRows = jest.fn();
    await read(writeRows);
    expect(writeRows.mock.calls).toEqual([[[['1'], ['2'], ['3']]]]);
  });
});
