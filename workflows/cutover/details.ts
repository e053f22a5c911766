/** A cutover's part of the details that the Temporal UI shows, in Markdown. */
import { cqlTable } from '../../model/cql/cql-names';
import { timeText } from '../../model/cutover/gates';
import { type HistoryEntry, outcomeText, requestText } from '../../model/cutover/history';
import type { CutoverJob } from '../../model/cutover/job';
import type { CutoverStatus } from '../../model/cutover/status';
import { allWarnings } from '../../model/cutover/warnings';
import { paragraphs, plainText } from '../run/markdown';

/** The UI shows at most 20 KB. */
const [SHOWN_CHARACTERS, SHOWN_WARNINGS, SHOWN_REQUESTS] = [1000, 5, 8];

const text = (words: string): string => plainText(words, SHOWN_CHARACTERS);

export function nextActionText(
  { next, nextPhase, awaitingApproval }: CutoverStatus,
  job: CutoverJob | undefined,
): string {
  const approval = { phase: nextPhase, drop: job && nextPhase === 'retired' ? cqlTable(job.from) : undefined };
  return paragraphs([
    text(next),
    awaitingApproval &&
      `Or, under More Actions, send the update \`approve\` with \`${JSON.stringify(approval)}\`. It also takes a \`reason\`.`,
  ]);
}

export function stateText(status: CutoverStatus): string {
  const { phase, gates, writers, problem, request, history = [], commands = [] } = status;
  const warnings = allWarnings(status);
  return paragraphs([
    phase && `Phase: **${phase}**${gates.length > 0 ? '. Its gates:' : ''}`,
    gates.map(({ name, met, reason }) => `- \`${name}\` is ${met ? 'met' : '**not met**'}: ${text(reason)}`).join('\n'),
    ...writers.map(
      ({ label, lastSeenAt }) => lastSeenAt && `The writer ${text(label)} was last seen at ${text(lastSeenAt)}.`,
    ),
    problem && `A step failed: ${text(problem)}`,
    history.length === 0 && request?.reason && `The last \`${request.kind}\` was refused: ${text(request.reason)}`,
    ...warnings.slice(0, SHOWN_WARNINGS).map((warning) => `**Warning:** ${text(warning)}`),
    warnings.length > SHOWN_WARNINGS && '`cassferry cutover status` has more warnings.',
    commands.map((command) => `- ${text(command)}`).join('\n'),
    history.length > 0 && 'History:',
    history.slice(-SHOWN_REQUESTS).map(historyLine).join('\n'),
  ]);
}

function historyLine(entry: HistoryEntry): string {
  const { at, by = 'an unnamed caller', reason } = entry;
  return `- ${text(`${timeText(Date.parse(at))}, ${by}: ${requestText(entry)}${reason ? ` (${reason})` : ''}: ${outcomeText(entry)}`)}`;
}
