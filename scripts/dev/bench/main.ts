import { constants } from 'node:os';
import { CommanderError } from 'commander';
import { downloadFolder } from '../../../connectors/host/downloads';
import { withLock } from '../../../connectors/host/lock';
import { JobError, messageOf, RefusedError } from '../../../model/errors/errors';
import { reportToStderr } from '../setup/progress';
import { killLaunched } from './measure/launch';
import { type Options, parseOptions } from './options';
import { Runner } from './runner';
import { Bench } from './services/bench';

async function main(): Promise<void> {
  const options = parseOptions(process.argv.slice(2));
  if (process.platform !== 'linux') throw new RefusedError('The benchmark reads /proc, and so runs on Linux only.');
  const runner = new Runner(options);
  await runner.prepare();
  if (options.prepare) return;

  const printReport = (): void => console.log(runner.report().join('\n'));
  for (const signal of ['SIGINT', 'SIGTERM'] as const) {
    process.once(signal, () => {
      killLaunched();
      printReport();
      process.exit(128 + constants.signals[signal]);
    });
  }
  const onWait = (): void => reportToStderr('Waiting for another benchmark to end');
  await withLock(downloadFolder('locks/benchmark'), () => runOnStack(runner, options), onWait).finally(printReport);
  if (runner.failures.length > 0) process.exitCode = 1;
}

async function runOnStack(runner: Runner, { keep }: Options): Promise<void> {
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ||= 'true';
  const bench = await Bench.open();
  try {
    if (!keep) await bench.clear();
    await runner.run(bench);
    if (!keep) await bench.clear();
  } finally {
    killLaunched();
    await bench.close();
  }
}

main().catch((error: unknown) => {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : 2;
  else {
    reportToStderr(messageOf(error));
    process.exitCode = error instanceof JobError ? 2 : 1;
  }
});
