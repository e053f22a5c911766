import { chmodSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { isRunning, stopProcess } from '../../../../../connectors/host/processes';
import { NativeStack } from '../../../../../scripts/dev/stack/native';
import { postgres, queryPostgres } from '../../../../../scripts/dev/stack/services/postgres';
import { s3 } from '../../../../../scripts/dev/stack/services/s3';
import type { Service } from '../../../../../scripts/dev/stack/services/service';
import { temporal } from '../../../../../scripts/dev/stack/services/temporal';
import { loadState, type ServiceRecord } from '../../../../../scripts/dev/stack/state';
import { stack } from '../../../../support/stack';

const takenPort = Number(new URL(stack.postgresUrl).port);
const broken: Service = {
  name: 'broken',
  usualPorts: { main: takenPort },
  prepare: async () => ({ program: 'sh', args: ['-c', 'echo no such setting; exit 1'] }),
  variables: () => ({ BROKEN_URL: 'never' }),
};
/** A second stack beside that of the tests, without the Cassandra nodes, which are slow to start. */
const services = [{ ...postgres, usualPorts: { main: takenPort } }, s3, temporal];

let folder: string;
let lines: string[];

/** Each command makes its own, and knows only what is on disk. */
const command = (): NativeStack => new NativeStack(folder, (line) => lines.push(line));

function recordOf(name: string): ServiceRecord {
  const record = loadState(folder).services[name];
  if (!record) throw new Error(`${name} is not recorded`);
  return record;
}

beforeEach(() => {
  // PostgreSQL may run as another user, who cannot enter every TMPDIR.
  folder = mkdtempSync('/var/tmp/cassferry-stack-');
  chmodSync(folder, 0o755);
  lines = [];
});

afterEach(async () => {
  await command().down([...services, broken]);
  rmSync(folder, { recursive: true });
});

test('`up` avoids taken ports, starts only what is not running, and `down` leaves nothing', async () => {
  await command().up(services, false);
  const variables = command().variables(services);
  const { ports, process } = recordOf('postgres');
  expect(lines).toContainEqual(expect.stringContaining(`port ${takenPort} is taken, using ${ports.main}`));
  await queryPostgres(ports.main, 'CREATE TABLE kept AS SELECT 7 AS n');

  const before = loadState(folder);
  await command().up(services, false);
  expect(loadState(folder)).toEqual(before);

  await stopProcess(process, 'SIGQUIT');
  expect(command().failed()).toEqual(['postgres']);
  await command().up(services, false);
  expect(command().variables(services)).toEqual(variables);
  expect(recordOf('s3')).toEqual(before.services.s3);
  expect(await queryPostgres(ports.main, 'SELECT n FROM kept')).toEqual([{ n: 7 }]);

  const processes = services.map(({ name }) => recordOf(name).process);
  await command().down(services);
  expect(processes.filter(isRunning)).toEqual([]);
  expect(readdirSync(folder)).toEqual([]);
});

test('a service that fails is named with the end of its log, and does not hold up the others', async () => {
  await expect(command().up([broken, s3], false)).rejects.toThrow(/broken stopped while starting.*no such setting/s);

  expect(command().failed()).toEqual(['broken']);
  expect(command().variables([broken, s3])).toHaveProperty('S3_URL');
  expect(command().variables([broken])).toEqual({});
});
