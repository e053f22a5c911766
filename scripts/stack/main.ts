import { Command, CommanderError } from 'commander';
import { JobError, messageOf } from '../../model/errors';
import { stackDown, stackEnv, stackUp } from './index';
import { reportToStderr } from './progress';
import { exportLines } from './shell';

const program = new Command('npm run stack')
  .description('Cassandra, PostgreSQL, an Oracle stand-in, S3 and Temporal on this machine')
  .showHelpAfterError()
  .exitOverride();

program
  .command('up')
  .description('fetch and start whatever is not running')
  .option('--for-tests', 'add a second Cassandra with a login and TLS, cqlsh and pyarrow')
  .option('--no-oracle', 'leave the Oracle stand-in out')
  .action(async (options: { forTests?: boolean; oracle: boolean }) => {
    // npm keeps a flag that is not behind `--` for itself, and passes it on only as a variable.
    const forTests = options.forTests || process.env.npm_config_for_tests === 'true';
    const variables = await stackUp({ forTests, oracle: options.oracle });
    reportToStderr(`The stack is up, with Temporal's UI at ${variables.TEMPORAL_UI_URL}`);
    reportToStderr('To use it in this shell: eval "$(npm run -s stack env)"');
  });

program
  .command('down')
  .description('stop the services and remove their data')
  .action(async () => {
    await stackDown();
    reportToStderr('The stack is down.');
  });

program
  .command('env')
  .description('print the addresses and credentials as export lines')
  .action(() => {
    process.stdout.write(exportLines(stackEnv()));
  });

program.parseAsync().catch((error: unknown) => {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : 2;
    return;
  }
  reportToStderr(messageOf(error));
  process.exitCode = error instanceof JobError ? 2 : 1;
});
