import type { LiveCutover } from '../../../client';
import type { WriterSummary } from '../../../model/cutover/cluster-state';
import { timeText } from '../../../model/cutover/gates';
import { type HistoryEntry, outcomeText, requestText } from '../../../model/cutover/history';
import { duration } from '../../../model/text/counts';
import type { CliContext } from '../core/context';
import type { Outcome } from '../core/outcome';
import { statusText } from '../jobs/worker-presence';
import { blocks, indented, printable, type TableCell, table } from '../terminal/text';

interface Additions {
  /** More name-value lines for the top. */
  readonly fields?: readonly (string | undefined)[][];
  /** The lines on rows that differ. */
  readonly keys?: readonly string[];
}

/** A cutover's status, as text and for `--json`. */
export function cutoverOutcome(
  status: LiveCutover & { readonly hasWorker?: boolean },
  { fields = [], keys = [] }: Additions = {},
): Outcome {
  const { job, phase, gates, writers, next, problem, request, error, history = [], commands = [] } = status;
  const known = [
    ['cutover', job],
    ['status', statusText(status.status, status.hasWorker ?? true)],
    ['phase', phase ?? 'not known'],
    ...fields,
    ['problem', problem],
    ['refused', history.length > 0 ? undefined : request?.reason],
    ['reason', error?.message],
  ];
  const lines = blocks(
    table(known.filter(([, value]) => value !== undefined)),
    titled(['gate', 'met', 'why'], gates, ({ name, met, reason }) => [name, met ? 'yes' : 'no', reason]),
    keys,
    titled(['writer', 'phase', ''], writers, (writer) => [writer.label, writer.phase, writerState(writer)]),
    titled(['when', 'who', 'request', 'why', 'outcome'], history, historyCells),
    warningLines(status),
    commands.length > 0 ? ['Run these, one at a time:', ...indented(commands.map(printable))] : [],
    [printable(next)],
  );
  return { json: status, lines };
}

export function warningLines({ warnings = [] }: LiveCutover): string[] {
  return warnings.map((warning) => `Warning: ${printable(warning)}`);
}

function writerState({ behind, lastSeenAt }: WriterSummary): string {
  const lastSeen = lastSeenAt && `last seen ${duration(Math.max(Date.now() - Date.parse(lastSeenAt), 0) / 1000)} ago`;
  return [behind && 'behind', lastSeen].filter(Boolean).join(', ');
}

function historyCells(entry: HistoryEntry): TableCell[] {
  return [timeText(Date.parse(entry.at)), entry.by, requestText(entry), entry.reason, outcomeText(entry)];
}

function titled<T>(headings: readonly string[], items: readonly T[], cells: (item: T) => TableCell[]): string[] {
  return items.length > 0 ? table([headings, ...items.map(cells)]) : [];
}

/** Returns a function that logs to standard error what is new in each status. */
export function statusLogger(context: CliContext): (status: LiveCutover) => void {
  let logged: string[] = [];
  return ({ phase, next, problem }) => {
    const current = [phase && `${phase}: ${next}`, problem && `A step failed, and will be retried: ${problem}`];
    const lines = current.flatMap((line) => line || []);
    for (const line of lines) if (!logged.includes(line)) context.note(printable(context.scrub(line)));
    logged = lines;
  };
}
