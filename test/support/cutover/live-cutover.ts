/** A whole cutover under two applications, with every fault that it is meant to survive. */

import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { TestKeyspace } from '../cassandra/keyspace';
import type { cliFolder, RunningCommand, RunOptions } from '../cli/command';
import { stack } from '../stack';
import { until } from '../until';
import type { ApplicationSettings } from './application';
import { type LogLine, monthOf, replayLog, rowText, SEEDED_ARRAYS, seedActions } from './application-log';
import { CliCutover } from './cli-cutover';
import { KEY_CHANGES, type KeyChangeSpec } from './readings';
import { perform } from './readings-model';

const APPLICATIONS = [1, 2];
/** It holds the cutover in `retired` until the test has killed the worker there. */
const NODETOOL = [
  'sh',
  '-c',
  'until [ -e killed ]; do sleep 0.1; done; echo "$@" >> nodetool.log',
  'nodetool',
  '{host}',
];

export interface ModelComparison {
  /** Rows of the model that the new table lacks or holds otherwise, and the other way round. */
  readonly lost: readonly string[];
  readonly unexpected: readonly string[];
  readonly staleReads: readonly LogLine[];
}

interface DeploySettings extends Partial<ApplicationSettings> {
  readonly dualWriting: boolean;
  readonly keyChange?: KeyChangeSpec;
  /** One for each application. */
  readonly runOptions?: readonly RunOptions[];
}

export class LiveCutover {
  readonly cutover: CliCutover;
  /** The phase that Cassandra held at each kill. */
  readonly killedIn: unknown[] = [];
  applications: RunningCommand[] = [];

  constructor(
    private readonly cli: ReturnType<typeof cliFolder>,
    private readonly keyspace: TestKeyspace,
  ) {
    this.cutover = new CliCutover(cli, keyspace);
  }

  /** Without dual writing the applications follow a cutover that never starts, and so keep to the old table. */
  async deploy({ dualWriting, keyChange = KEY_CHANGES.hourly, runOptions, ...others }: DeploySettings): Promise<void> {
    const { cutover } = this;
    await cutover.createOldTable();
    await this.#seed();
    const key = { derive: undefined, drop: undefined, clusteringKey: undefined, ...keyChange };
    cutover.writeJob({ ...key, writers: dualWriting ? 2 : 0, soak: '2s' }, { nodetool: NODETOOL });
    this.applications = APPLICATIONS.map((application, index) => {
      const settings: ApplicationSettings = {
        application,
        contactPoint: new URL(stack.cassandraUrl).host,
        keyspace: this.keyspace.name,
        name: dualWriting ? cutover.name : 'switched_off',
        hidesLock: !dualWriting,
        table: cutover.oldName,
        logFile: this.#logFile(application),
        ...others,
      };
      const script = join(__dirname, '..', 'run-typescript.js');
      return this.cli.start([join(__dirname, 'application.ts'), JSON.stringify(settings)], {
        ...runOptions?.[index],
        script,
      });
    });
    for (const [index, running] of this.applications.entries())
      await running.until(() => this.log(index + 1).length > 20);
  }

  async cutOver(): Promise<void> {
    const { cutover } = this;
    const [, frozen] = this.applications;
    await cutover.start().says(/old-only: /);
    await this.#killWorker();

    await cutover.host.says(/gate backfill/);
    await this.#killWorker();
    await cutover.must('wait', 'read-new');
    void frozen?.kill('SIGSTOP');
    try {
      await until(async () => (await this.#leases()) < 2);
      await cutover.must('approve', 'read-new');
    } finally {
      void frozen?.kill('SIGCONT');
    }

    await this.#killWorker();
    await cutover.must('wait', 'new-only');
    expect(await cutover.must('rollback')).toMatchObject({ phase: 'dual-write' });
    await cutover.enter('read-new');
    await cutover.enter('new-only');

    await this.#killWorker();
    await cutover.enter('retired');
    await this.#killWorker();
    this.cli.write('killed', '');
    await cutover.must('wait', 'retired');
  }

  /** Stops the applications, and compares the new table and their reads with the model of their logs. */
  async compareWithModel(): Promise<ModelComparison> {
    for (const application of this.applications) expect(await application.kill('SIGTERM')).toMatchObject({ code: 0 });
    const replays = APPLICATIONS.map((application) => replayLog(application, this.log(application)));
    const expected = new Set(replays.flatMap(({ rows }) => rows.map(rowText)));
    const rows = await this.keyspace.query(`SELECT * FROM ${this.cutover.new}`);
    const actual = new Set(rows.filter(({ sensor }) => sensor !== null).map(rowText));
    expect(expected.size).toBeGreaterThan(50);
    return {
      lost: [...expected].filter((row) => !actual.has(row)),
      unexpected: [...actual].filter((row) => !expected.has(row)),
      staleReads: replays.flatMap(({ staleReads }) => staleReads),
    };
  }

  log(application: number): LogLine[] {
    const file = this.#logFile(application);
    const lines = existsSync(file) ? readFileSync(file, 'utf8').split('\n').slice(0, -1) : [];
    return lines.map((line) => JSON.parse(line));
  }

  async #seed(): Promise<void> {
    const writer = await this.cutover.writer();
    const arrays = Array.from({ length: SEEDED_ARRAYS }, (_, index) => index + 1);
    for (const application of APPLICATIONS) {
      await Promise.all(
        arrays.map(async (array) => {
          for (const action of seedActions(array)) await perform(writer, monthOf(application, array), action);
        }),
      );
    }
    await writer.close();
  }

  async #killWorker(): Promise<void> {
    expect(await this.cutover.host.kill('SIGKILL')).toMatchObject({ code: null });
    const rows = await this.#control('cutovers').catch(() => []);
    this.killedIn.push(rows[0]?.phase ?? 'old-only');
    this.cutover.start();
  }

  async #leases(): Promise<number> {
    return (await this.#control('leases')).length;
  }

  #control(table: string): ReturnType<TestKeyspace['query']> {
    return this.keyspace.query(`SELECT * FROM ${this.keyspace.name}.cassferry_${table} WHERE name = ?`, [
      this.cutover.name,
    ]);
  }

  #logFile(application: number): string {
    return join(this.cli.folder, `${this.cutover.name}-${application}.log`);
  }
}
