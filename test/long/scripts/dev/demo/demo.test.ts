import { dirname, join } from 'node:path';
import { BIN, cliFolder } from '../../../../support/cli/command';
import { stack } from '../../../../support/stack';

const cli = cliFolder();

test("the demo migrates its shop and cuts over a table on the local stack, whatever the shell's Temporal settings", async () => {
  const script = join(dirname(BIN), 'dev', 'demo', 'main.js');
  const demo = cli.start([], { script, env: { TEMPORAL_NAMESPACE: 'another', AWS_PROFILE: 'another' } });
  await demo.says(/^5\. /m);
  expect(demo.stdout).toMatch(/^Verified: /m);
  const ended = await demo.ended;
  expect(ended).toMatchObject({ code: 0 });
  expect(ended.stdout).toMatch(/^orders +100,000 +100,000 +0 /m);
  expect(ended.stdout.match(/^ {2}2024-\S+Z +\d+ .*(placed|shipped|delivered|returned)$/gm)).toHaveLength(5);
  expect(ended.stdout).toContain(`${stack.temporalUiUrl}/namespaces/default/workflows/migrate%2Fshop`);
  expect(ended.stdout).toMatch(/^drop +yes .*readings_by_month is dropped$/m);
  expect(ended.stdout).toMatch(/made [1-9][\d,]* writes meanwhile.* and 0 differ/);
});
