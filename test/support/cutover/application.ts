/** An application that writes and reads without pause until SIGTERM, and logs what was acknowledged. */
import { appendFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client, policies } from 'cassandra-driver';
import { createDualWriter } from '../../../dual-write/library';
import { digestOfRows, type LogLine, monthOf, SHARED_ARRAY } from './application-log';
import { type Action, perform, randomActions } from './readings-model';

export interface ApplicationSettings {
  readonly application: number;
  readonly contactPoint: string;
  readonly keyspace: string;
  readonly name: string;
  readonly table: string;
  readonly logFile: string;
  /** A rest after each write and read, and after each failure. */
  readonly pauseMs?: number;
  /** How often a call is made before the application gives up. */
  readonly attempts?: number;
  /** Hides the lock by which a writer with a wrong name would find its table's cutover. */
  readonly hidesLock?: boolean;
}

/** An array is left for good after this long, so that no later write can hide a lost one. */
const ARRAY_MS = 1000;

async function main(settings: ApplicationSettings): Promise<void> {
  const { application, contactPoint, logFile, pauseMs = 0, attempts = 5, hidesLock, ...cutover } = settings;
  const client = new Client({
    contactPoints: [contactPoint],
    localDataCenter: 'datacenter1',
    // The driver would look for the other nodes at 9042, and return to one that was down only after minutes.
    protocolOptions: { port: Number(contactPoint.split(':')[1]) },
    policies: { reconnection: new policies.reconnection.ConstantReconnectionPolicy(1000) },
  });
  if (hidesLock) {
    const execute = client.execute.bind(client);
    client.execute = (cql, params, options) =>
      execute(cql, cql.includes('cassferry_locks') ? ['none'] : params, options);
  }
  const label = `application-${application}`;
  const writer = await createDualWriter({ client, label, ...cutover });
  const log = (line: LogLine): void => appendFileSync(logFile, `${JSON.stringify(line)}\n`);
  const isOwn = ({ sensor }: Record<string, unknown>): boolean => String(sensor).startsWith(label);
  const actions = randomActions(application, 5003);
  const began = Date.now();
  let isStopping = false;
  process.on('SIGTERM', () => {
    isStopping = true;
  });

  for (let call = 0; !isStopping; call++) {
    let action = actions[call % actions.length] as Action;
    let array = 1 + Math.floor((Date.now() - began) / ARRAY_MS);
    if (call % 5 === 0 && 'sensor' in action) {
      array = SHARED_ARRAY;
      action = { ...action, sensor: `${label} ${action.sensor}`, name: undefined } as Action;
    }
    const month = monthOf(application, array);
    await untilAnswered(() => perform(writer, month, action), attempts, pauseMs);
    log({ array, phase: writer.phase, action });
    const rows = await untilAnswered(() => writer.select(month), attempts, pauseMs);
    log({ array, phase: writer.phase, saw: digestOfRows(array === SHARED_ARRAY ? rows.filter(isOwn) : rows) });
    if (pauseMs > 0) await sleep(pauseMs);
  }
  await writer.close();
  await client.shutdown();
  // A driver that has once lost all its nodes leaves a timer behind, which would keep the process alive.
  process.exit(0);
}

/** A freeze or a busy server makes a call time out with its outcome open. Every action may be repeated. */
async function untilAnswered<T>(call: () => Promise<T>, attempts: number, pauseMs: number): Promise<T> {
  return call().catch(async (error: unknown) => {
    process.stderr.write(`${error}\n`);
    await sleep(pauseMs);
    return attempts > 1 ? untilAnswered(call, attempts - 1, pauseMs) : Promise.reject(error);
  });
}

void main(JSON.parse(process.argv[3] ?? ''));
