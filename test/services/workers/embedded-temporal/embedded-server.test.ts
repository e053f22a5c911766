import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Client, Connection } from '@temporalio/client';
import { isRunning, stopProcess } from '../../../../connectors/host/processes';
import { embeddedServerExists } from '../../../../workers/embedded-temporal';
import { DATABASE_FILE, ServerFolder, type ServerRecord } from '../../../../workers/embedded-temporal/server-folder';
import { until } from '../../../support/until';

interface Member {
  address: string;
  uiUrl: string;
  leave(): Promise<void>;
  kill(): Promise<void>;
}

let root: string;
let folder: string;
let children: ChildProcess[];

beforeEach(() => {
  root = realpathSync(mkdtempSync(join(tmpdir(), "embedded 'temporal' #1?-")));
  folder = join(root, '.cassferry');
  children = [];
});

afterEach(() => {
  for (const child of children) child.kill('SIGKILL');
  rmSync(root, { recursive: true, force: true, maxRetries: 5 });
});

async function startMember(stateFolder = folder, env: Record<string, string> = {}): Promise<Member> {
  const child = spawn(process.execPath, [join(__dirname, 'member.js'), stateFolder], {
    env: { ...process.env, ...env },
    stdio: ['pipe', 'pipe', 'ignore'],
  });
  children.push(child);
  const exit = once(child, 'exit');
  const [line] = await once(child.stdout, 'data');
  const { address, uiUrl, error } = JSON.parse(String(line));
  if (error) throw new Error(error);
  const endBy = (action: () => void) => async () => {
    action();
    await exit;
  };
  return { address, uiUrl, leave: endBy(() => child.stdin.end()), kill: endBy(() => child.kill('SIGKILL')) };
}

function recordOf(stateFolder = folder): ServerRecord {
  const record = ServerFolder.under(stateFolder).readRecord();
  if (!record) throw new Error(`No server is recorded in ${stateFolder}`);
  return record;
}

async function withClient<T>(address: string, work: (client: Client) => Promise<T>): Promise<T> {
  const connection = await Connection.connect({ address, connectTimeout: '2 minutes' });
  return work(new Client({ connection })).finally(() => connection.close());
}

const startWorkflow = (address: string): Promise<unknown> =>
  withClient(address, (client) => client.workflow.start('migrate', { workflowId: 'kept', taskQueue: 'none' }));

const workflowStatus = (address: string): Promise<string> =>
  withClient(address, async (client) => (await client.workflow.getHandle('kept').describe()).status.name);

async function untilStopped({ process, keeper }: ServerRecord): Promise<void> {
  await until(() => !isRunning(process) && !isRunning(keeper));
}

test('commands that start at once share one server, which lives until the last one leaves', async () => {
  const [first, second, last] = await Promise.all([startMember(), startMember(), startMember()]);
  const server = recordOf();
  expect([second.address, last.address]).toEqual([first.address, first.address]);

  await first.leave();
  await second.kill();
  expect(await (await fetch(last.uiUrl)).text()).toMatch(/<html/i);
  expect(recordOf().process).toEqual(server.process);

  await last.leave();
  expect(isRunning(server.process)).toBe(false);
  await untilStopped(server);
});

test('the server ends when its last member is killed, and the next command finds its workflows', async () => {
  expect(embeddedServerExists(folder)).toBe(false);
  expect(existsSync(folder)).toBe(false);
  const killed = await startMember();
  await startWorkflow(killed.address);
  await killed.kill();
  await untilStopped(recordOf());

  expect(embeddedServerExists(folder)).toBe(true);
  const next = await startMember();
  expect(next.uiUrl).toBe(killed.uiUrl);
  expect(await workflowStatus(next.address)).toBe('RUNNING');
  await next.leave();
});

test('a killed server comes back at the same address, with its workflows', async () => {
  const [member, other] = await Promise.all([startMember(), startMember()]);
  await startWorkflow(member.address);

  await stopProcess(recordOf().process, 'SIGKILL');

  expect(await workflowStatus(member.address)).toBe('RUNNING');
  await Promise.all([member.leave(), other.leave()]);
  expect(isRunning(recordOf().process)).toBe(false);
});

test('a port that was taken since the last run is replaced', async () => {
  const earlier = await startMember();
  await earlier.leave();
  const squatter = createServer().listen(recordOf().ports.main, '127.0.0.1');
  await once(squatter, 'listening');

  const member = await startMember().finally(() => squatter.close());

  expect(member.address).not.toBe(earlier.address);
  await startWorkflow(member.address);
  await member.leave();
});

test('a copy of the folder gets a server of its own, and removing a folder stops its server', async () => {
  const original = await startMember();
  const copyFolder = join(root, 'copy');
  cpSync(folder, copyFolder, { recursive: true });
  const copy = await startMember(copyFolder);
  expect(copy.address).not.toBe(original.address);

  const copyServer = recordOf(copyFolder);
  rmSync(copyFolder, { recursive: true });
  await untilStopped(copyServer);
  await copy.leave();

  expect(existsSync(copyFolder)).toBe(false);
  expect(isRunning(recordOf().process)).toBe(true);
  await original.leave();
});

test('a database from a first start that was cut short is made again', async () => {
  mkdirSync(join(folder, 'temporal', 'database'), { recursive: true });
  writeFileSync(join(folder, 'temporal', DATABASE_FILE), '');

  const member = await startMember();

  await startWorkflow(member.address);
  expect(await workflowStatus(member.address)).toBe('RUNNING');
  await member.leave();
});

test('a `temporal` on the PATH is preferred, and its failure is shown with the remedy', async () => {
  writeFileSync(join(root, 'temporal'), '#!/bin/sh\necho "unknown flag" >&2\nexit 1\n', { mode: 0o755 });
  await expect(startMember(folder, { PATH: root })).rejects.toThrow(/^RefusedError: .*unknown flag.*remove /s);
  expect(embeddedServerExists(folder)).toBe(false);
});

test('a folder that cannot be made is named', async () => {
  writeFileSync(folder, 'a file');
  await expect(startMember()).rejects.toThrow(/^RefusedError: Cannot keep .*\.cassferry.*TEMPORAL_ADDRESS/);
});
