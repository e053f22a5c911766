import { Command, CommanderError } from 'commander';
import { JobError, messageOf } from '../../../model/errors/errors';
import { reportToStderr } from '../setup/progress';
import { exportLines } from '../setup/shell';
import { stackDown, stackEnv, stackUp } from './index';

const program = new Command('npm run stack')
  .description('Cassandra, PostgreSQL, Oracle or a stand-in for it, S3 and Temporal on this machine')
  .showHelpAfterError()
  .exitOverride();

program
  .command('up')
  .description('fetch and start whatever is not running')
  .option('--for-tests', 'add a second Cassandra with a login and TLS, cqlsh and pyarrow')
  .option('--no-oracle', 'leave Oracle, or its stand-in, out')
  .option('--no-docker', 'run the services as processes even where a Docker engine answers')
  .action(async (options: { forTests?: boolean; oracle: boolean; docker: boolean }) => {
    // npm keeps a flag that is not behind `--` for itself, and passes it on as a variable: empty for a `--no-` flag.
    const { npm_config_for_tests, npm_config_oracle, npm_config_docker } = process.env;
    const variables = await stackUp({
      forTests: options.forTests || npm_config_for_tests === 'true',
      oracle: options.oracle && npm_config_oracle !== '',
      docker: options.docker && npm_config_docker !== '',
    });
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
  .action(async () => {
    process.stdout.write(exportLines(await stackEnv()));
  });

program.parseAsync().catch((error: unknown) => {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : 2;
    return;
  }
  reportToStderr(messageOf(error));
  process.exitCode = error instanceof JobError ? 2 : 1;
});
