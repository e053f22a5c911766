import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command, CommanderError } from 'commander';
import { JobError } from '../../model/errors/errors';
import type { Commands } from './core/command';
import type { CliContext } from './core/context';
import type { Outcome } from './core/outcome';
import { table } from './terminal/text';

const FIRST_COMMANDS = {
  'init shop.yaml': 'write a job file, then edit it',
  'plan shop.yaml': 'see what would happen',
  'run shop.yaml': 'run the job',
};

const EXIT_CODES = `
Exit codes:
  0 done   1 failed or refused   2 bad usage or job file
  3 done, with rejected rows     4 verification found differences`;

/** Runs the command that the words name. Help is an outcome too, and bad usage is a JobError. */
export async function dispatch(commands: Commands, words: readonly string[], context: CliContext): Promise<Outcome> {
  let printed = '';
  let outcome: Outcome | undefined;
  const collect = (text: string): void => {
    printed += text;
  };
  const program = new Command('cassferry')
    .description("Moves data into Apache Cassandra, and changes a live table's primary key, without losing a row.")
    .version(packageVersion(), '-V, --version', 'print the version')
    .option('--json', 'print one JSON object on standard output, also on failure')
    .helpOption('-h, --help', 'print help, with examples')
    .helpCommand(false)
    .configureHelp({ showGlobalOptions: true, subcommandTerm: termOf })
    .configureOutput({ writeOut: collect, writeErr: collect, outputError: () => {} })
    .addHelpText('after', `${examplesText(FIRST_COMMANDS)}\n${EXIT_CODES}`);

  const add = (parent: Command, definition: Commands[number]): void => {
    const { name, summary, details } = definition;
    const sentence = `${summary.charAt(0).toUpperCase()}${summary.slice(1)}.`;
    const command = parent.command(name).summary(summary).exitOverride(usageHandler(parent, name));
    command.description(details ? `${sentence}\n\n${details}` : sentence).helpCommand(false);
    const leaves = 'commands' in definition ? definition.commands : [definition];
    command.addHelpText('after', examplesText(Object.assign({}, ...leaves.map(({ examples }) => examples))));
    if ('commands' in definition) {
      for (const leaf of leaves) add(command, leaf);
      return;
    }
    for (const [term, text] of Object.entries(definition.arguments ?? {})) command.argument(term, text);
    for (const option of definition.options ?? []) command.addOption(option);
    command.action(async () => {
      outcome = await definition.run(context, command.args, command.opts());
    });
  };
  const usageHandler =
    (parent?: Command, name?: string) =>
    (error: CommanderError): never => {
      if (error.exitCode === 0) throw error;
      if (error.code === 'commander.help') throw new JobError(`Name a command.\n\n${printed.trimEnd()}`);
      const path = [...new Set(['cassferry', parent?.name(), name])].filter(Boolean).join(' ');
      const problem = error.message.replace(/^error: (.)/, (_, first: string) => first.toUpperCase());
      throw new JobError(
        `${problem.replace(/\.?\n\((.*)\)$/, '. $1').replace(/(?<![.?])$/, '.')} See \`${path} --help\`.`,
      );
    };

  program.exitOverride(usageHandler());
  for (const definition of commands) add(program, definition);
  const asked = words[0] === 'help' ? [...words.slice(1), '--help'] : words;
  await program.parseAsync(asked, { from: 'user' }).catch((error: unknown) => {
    if (!(error instanceof CommanderError)) throw error;
    const text = printed.trimEnd();
    outcome = { json: { [error.code === 'commander.version' ? 'version' : 'help']: text }, lines: text.split('\n') };
  });
  if (!outcome) throw new JobError('Name a command. See `cassferry --help`.');
  return outcome;
}

function termOf(command: Command): string {
  const values = command.registeredArguments.map((value) =>
    value.required ? `<${value.name()}>` : `[${value.name()}]`,
  );
  return [command.name(), ...(command.commands.length > 0 ? ['<command>'] : values)].join(' ');
}

function examplesText(examples: Readonly<Record<string, string>>): string {
  const rows = Object.entries(examples).map(([line, purpose]) => [`  cassferry ${line}`, `# ${purpose}`]);
  return `\nExamples:\n${table(rows).join('\n')}`;
}

function packageVersion(): string {
  // This file runs from dist/scripts/cli.
  return JSON.parse(readFileSync(join(__dirname, '..', '..', '..', 'package.json'), 'utf8')).version;
}
