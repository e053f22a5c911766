import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PHASES } from '../../../../model/cutover/phases';
import { messageOf } from '../../../../model/errors/errors';
import { TestKeyspace } from '../../../support/cassandra/keyspace';
import { cliFolder } from '../../../support/cli/command';
import { refusal } from '../../../support/cutover/cli-cutover';
import { LiveCutover } from '../../../support/cutover/live-cutover';
import { until } from '../../../support/until';

const cli = cliFolder();
const keyspace = new TestKeyspace();
const TIMEOUT_MS = 1_800_000;

test(
  'a cutover under live writes loses nothing, through a kill in every phase, a frozen writer and a rollback',
  async () => {
    const live = new LiveCutover(cli, keyspace);
    await live.deploy({ dualWriting: true });
    await live.cutOver();

    expect(await live.compareWithModel()).toEqual({ lost: [], unexpected: [], staleReads: [] });
    expect(live.killedIn).toEqual(PHASES);
    for (const application of [1, 2]) {
      const phases = live.log(application).map(({ phase }) => phase);
      expect(phases.filter((phase, index) => phase !== phases[index - 1])).toEqual([
        ...['old-only', 'dual-write', 'read-new'],
        ...['dual-write', 'read-new', 'new-only', 'retired'],
      ]);
    }
    expect(await live.cutover.host.ended).toMatchObject({ code: 0 });
    expect(await live.cutover.tables()).toEqual([live.cutover.new]);
    expect(readFileSync(join(cli.folder, 'nodetool.log'), 'utf8')).toBe(`127.0.0.1 cleanup ${keyspace.name}\n`);
  },
  TIMEOUT_MS,
);

test(
  'the same test fails with dual writing switched off: the gate is never met, and the model finds lost writes',
  async () => {
    const live = new LiveCutover(cli, keyspace);
    await live.deploy({ dualWriting: false });
    const ending = live.cutOver().then(() => 'completed', messageOf);
    // It would verify and repair for ever, so the test goes as far as the first verdict.
    await until(() => /the verification found/.test(live.cutover.host.stderr));
    expect(await live.cutover.run('approve', 'read-new')).toMatchObject(refusal(/gate verification is not met/));

    expect((await live.compareWithModel()).lost).not.toEqual([]);
    await live.cutover.cancel();
    expect(await ending).toMatch(/ended before it reached read-new/);
  },
  TIMEOUT_MS,
);
