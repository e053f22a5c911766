import { JobError, messageOf } from '../../model/errors/errors';
import { shortMessage } from '../../model/text/short-message';
import { EXIT, type Outcome } from './core/command';
import { CliContext } from './core/context';
import { type Commands, dispatch } from './program';
import { printableJson, printableLines } from './terminal/text';

/** Runs one command line, prints how it ended, and ends the process. */
export function main(commands: Commands, words: readonly string[]): Promise<never> {
  const flags = words.includes('--') ? words.slice(0, words.indexOf('--')) : words;
  return runAndExit((session) => dispatch(commands, words, session), flags.includes('--json'));
}

export async function runAndExit(work: (session: CliContext) => Promise<Outcome>, asJson: boolean): Promise<never> {
  const session = new CliContext();
  // A reader that has gone away, such as `head`, is no reason to stop a job.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
  const crash = new Promise<never>((_, reject) => process.on('uncaughtException', reject));

  const outcome = await Promise.race([work(session), session.interruption, crash]).catch((error: unknown) =>
    failure(error, session),
  );
  await session.close();
  const output = asJson ? [printableJson(outcome.json)] : outcome.lines;
  if (output.length > 0) await write(process.stdout, output.join('\n'));
  await write(process.stderr, outcome.error === undefined ? undefined : `error: ${outcome.error}`);
  // Drivers leave timers and sockets behind, above all after a failure.
  return process.exit(outcome.exitCode ?? EXIT.done);
}

function failure(error: unknown, session: CliContext): Outcome {
  if (process.env.CASSFERRY_DEBUG && error instanceof Error) session.note(session.scrub(error.stack ?? ''));
  const message = shortMessage(session.scrub(messageOf(error)));
  return {
    json: { job: session.jobName, status: 'failed', error: { message } },
    lines: [],
    error: message,
    exitCode: error instanceof JobError ? EXIT.usage : EXIT.failed,
  };
}

/** Resolves once everything before it has left the process too, which a pipe does not promise by itself. */
function write(stream: NodeJS.WriteStream, text: string | undefined): Promise<void> {
  return new Promise((resolve) => stream.write(text === undefined ? '' : `${printableLines(text)}\n`, () => resolve()));
}
