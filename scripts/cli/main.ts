import { JobError, messageOf } from '../../model/errors/errors';
import { shortMessage } from '../../model/text/short-message';
import type { Commands } from './core/command';
import { CliContext } from './core/context';
import { EXIT, errorOutcome, type Outcome } from './core/outcome';
import { dispatch } from './program';
import { printableJson, printableLines } from './terminal/text';

/** Runs one command line, prints how it ended, and ends the process. */
export function main(commands: Commands, words: readonly string[]): Promise<never> {
  const flags = words.includes('--') ? words.slice(0, words.indexOf('--')) : words;
  return runAndExit((context) => dispatch(commands, words, context), flags.includes('--json'));
}

export async function runAndExit(work: (context: CliContext) => Promise<Outcome>, asJson: boolean): Promise<never> {
  const context = new CliContext();
  // A reader that has gone away, such as `head`, is no reason to stop a job.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
  const crash = new Promise<never>((_, reject) => process.on('uncaughtException', reject));

  const outcome = await Promise.race([work(context), context.interruption, crash]).catch((error: unknown) =>
    failure(error, context),
  );
  await context.close();
  const output = asJson ? [printableJson(outcome.json)] : outcome.lines;
  if (output.length > 0) await write(process.stdout, output.join('\n'));
  await write(process.stderr, outcome.error === undefined ? undefined : `error: ${outcome.error}`);
  // Drivers leave timers and sockets behind, above all after a failure.
  return process.exit(outcome.exitCode ?? EXIT.done);
}

function failure(error: unknown, context: CliContext): Outcome {
  if (process.env.CASSFERRY_DEBUG && error instanceof Error) context.note(context.scrub(error.stack ?? ''));
  const outcome = errorOutcome(
    { job: context.jobName, status: 'failed' },
    shortMessage(context.scrub(messageOf(error))),
  );
  return { ...outcome, exitCode: error instanceof JobError ? EXIT.usage : EXIT.failed };
}

/** Resolves once all earlier output is flushed too. Writes to a pipe are asynchronous. */
function write(stream: NodeJS.WriteStream, text: string | undefined): Promise<void> {
  return new Promise((resolve) => stream.write(text === undefined ? '' : `${printableLines(text)}\n`, () => resolve()));
}
