import { Option } from 'commander';
import { isPhase, PHASES, type Phase } from '../../../model/cutover/phases';
import { JobError } from '../../../model/errors/errors';
import { suggest } from '../../../model/text/names';
import type { CommandDefinition, CommandGroup } from '../core/command';
import { type ConnectionFlags, connectionsOption, JOB_ARGUMENT, NAME_ARGUMENT } from '../core/options';

const control = (): typeof import('../cutover/control') => require('../cutover/control');
const parser = (): typeof import('../../../model/cutover/parse') => require('../../../model/cutover/parse');

const PHASE_ARGUMENT = { '<phase>': PHASES.join(', ') };

const reasonOption = (): Option =>
  new Option('--reason <text>', 'the reason, which status, the UI and the report show in the history');

function phaseOf(text: string): Phase {
  if (isPhase(text)) return text;
  throw new JobError(`${text} is not a phase. ${suggest(text, PHASES)}`);
}

const startCommand: CommandDefinition<ConnectionFlags> = {
  name: 'start',
  summary: 'start a cutover, or continue it from its stored phase',
  details:
    'It stays in the foreground if it hosts the worker or the embedded Temporal server. Control it from another ' +
    'terminal, in the same folder.',
  arguments: JOB_ARGUMENT,
  options: [connectionsOption()],
  examples: { 'cutover start readings.yaml': 'analyse, create the table, dual-write, backfill, verify' },

  async run(context, [path = ''], { connections }) {
    const file = await context.jobOfKind(path, { connections }, (document) => {
      if (parser().isCutoverDocument(document)) return parser().parseCutoverJob(document);
      throw new JobError('cutover is missing, so this is not a cutover job. Add it, or use `cassferry run`.');
    });
    const { startCutover } = require('../cutover/start') as typeof import('../cutover/start');
    return startCutover(context, file);
  },
};

const statusCommand: CommandDefinition = {
  name: 'status',
  summary: 'show the phase, every gate, the writers, and who approved what',
  details: 'It exits with 0 whatever state the cutover is in.',
  arguments: NAME_ARGUMENT,
  examples: { 'cutover status readings': 'the gates, and what comes next' },
  run: (context, [name = '']) => control().showCutover(context, name),
};

const waitCommand: CommandDefinition<{ timeout?: string }> = {
  name: 'wait',
  summary: 'wait until a phase is reached, or needs only its approval',
  details:
    'Once retired is approved, it waits for the archive, the drop and the cleanup too. It exits with 1 at the ' +
    'timeout, after an unexpected write to the old table, and if the workflow ends before that phase.',
  arguments: { ...NAME_ARGUMENT, ...PHASE_ARGUMENT },
  options: [new Option('--timeout <duration>', 'give up after this long, such as 90s or 2h; a bare number is seconds')],
  examples: { 'cutover wait readings read-new': 'until the backfill is verified' },

  run(context, [name = '', phase = ''], { timeout }) {
    const text = timeout !== undefined && /^[\d.]+$/.test(timeout) ? `${timeout}s` : timeout;
    const timeoutMs = text === undefined ? Number.POSITIVE_INFINITY : parser().parseDuration(text, '--timeout');
    const { waitForPhase } = require('../cutover/wait') as typeof import('../cutover/wait');
    return waitForPhase(context, name, phaseOf(phase), timeoutMs);
  },
};

const approveCommand: CommandDefinition<{ drop?: string; reason?: string }> = {
  name: 'approve',
  summary: 'check the gates again, and start the next phase',
  details: 'That takes as long as a verification, or a scan of the old table. It exits with 1 if a gate is not met.',
  arguments: { ...NAME_ARGUMENT, ...PHASE_ARGUMENT },
  options: [
    new Option('--drop <keyspace.table>', 'the old table, which retired archives, truncates and drops'),
    reasonOption(),
  ],
  examples: {
    'cutover approve readings read-new': 'read from the new table',
    'cutover approve readings retired --drop ks.old': 'archive and drop the old one',
  },
  run: (context, [name = '', phase = ''], flags) => control().approve(context, name, phaseOf(phase), flags.drop, flags),
};

const confirmCommand: CommandDefinition<{ reason?: string }> = {
  name: 'confirm',
  summary: 'declare that you have deployed the current phase to every application instance',
  details: 'A cutover with `writers: manual` needs it. After a failed gate, it confirms that the cause is fixed.',
  arguments: { ...NAME_ARGUMENT, ...PHASE_ARGUMENT },
  options: [reasonOption()],
  examples: { 'cutover confirm readings dual-write': 'all of them write both tables' },
  run: (context, [name = '', phase = ''], flags) => control().confirm(context, name, phaseOf(phase), flags),
};

const rollbackCommand: CommandDefinition<{ reason?: string }> = {
  name: 'rollback',
  summary: 'go back one phase, from dual-write or read-new',
  details:
    'It stops a backfill or a soak, and waits for every live writer. A rollback to old-only empties the new table. ' +
    'With a phase, the command is safe to repeat. Without one, it goes back one more phase each time.',
  arguments: { ...NAME_ARGUMENT, '[phase]': 'the phase to go back to: dual-write or old-only' },
  options: [reasonOption()],
  examples: {
    "cutover rollback readings dual-write --reason 'slow reads'": 'read the old table again',
    'cutover rollback readings old-only': 'stop writing the new table, and empty it',
  },
  run: (context, [name = '', phase], flags) =>
    control().rollBack(context, name, phase ? phaseOf(phase) : undefined, flags),
};

export const cutoverCommands: CommandGroup = {
  name: 'cutover',
  summary: "change a live table's primary key, phase by phase",
  commands: [startCommand, statusCommand, waitCommand, approveCommand, confirmCommand, rollbackCommand],
};
