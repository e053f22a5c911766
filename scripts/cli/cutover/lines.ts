import type { LiveCutover } from '../../../client';
import type { WriterSummary } from '../../../model/cutover/cluster-state';
import { timeText } from '../../../model/cutover/gates';
import { outcomeText, requestText } from '../../../model/cutover/history';
import { duration } from '../../../model/text/counts';
import type { Outcome } from '../core/command';
import type { CliContext } from '../core/context';
import { statusText } from '../jobs/worker-presence';
import { indented, printable, table } from '../terminal/text';

interface Additions {
  /** They join the lines at the top. */
  readonly facts?: readonly (string | undefined)[][];
  /** The lines on rows that differ. */
  readonly keys?: readonly string[];
}

/** A cutover's status, for people and for `--json`. */
export function cutoverOutcome(
  status: LiveCutover & { readonly hasWorker?: boolean },
  { facts = [], keys = [] }: Additions = {},
): Outcome {
  const { job, phase, gates, writers, next, problem, request, error, history = [], commands = [] } = status;
  const known = [
    ['cutover', job],
    ['status', statusText(status.status, status.hasWorker ?? true)],
    ['phase', phase ?? 'not known'],
    ...facts,
    ['problem', problem],
    ['refused', history.length > 0 ? undefined : request?.reason],
    ['reason', error?.message],
  ];
  const sections = [
    table(known.filter(([, fact]) => fact !== undefined)),
    titled(
      ['gate', 'met', 'why'],
      gates.map(({ name, met, reason }) => [name, met ? 'yes' : 'no', reason]),
    ),
    keys,
    titled(
      ['writer', 'phase', ''],
      writers.map((writer) => [writer.label, writer.phase, writerState(writer)]),
    ),
    titled(
      ['when', 'who', 'request', 'why', 'outcome'],
      history.map((entry) => [
        timeText(Date.parse(entry.at)),
        entry.by ?? '',
        requestText(entry),
        entry.reason ?? '',
        outcomeText(entry),
      ]),
    ),
    warningLines(status),
    commands.length > 0 ? ['Run these, one at a time:', ...indented(commands.map(printable))] : [],
    [printable(next)],
  ];
  return {
    json: status,
    lines: sections
      .filter((lines) => lines.length > 0)
      .flatMap((lines) => ['', ...lines])
      .slice(1),
  };
}

export function warningLines({ warnings = [] }: LiveCutover): string[] {
  return warnings.map((warning) => `Warning: ${printable(warning)}`);
}

function writerState({ behind, lastSeenAt }: WriterSummary): string {
  const silence = lastSeenAt && `last seen ${duration(Math.max(Date.now() - Date.parse(lastSeenAt), 0) / 1000)} ago`;
  return [behind && 'behind', silence].filter(Boolean).join(', ');
}

function titled(headings: readonly string[], rows: readonly string[][]): string[] {
  return rows.length > 0 ? table([headings, ...rows]) : [];
}

/** Gives a function that says on standard error what is new in each status. */
export function statusLogger(session: CliContext): (status: LiveCutover) => void {
  let said: string[] = [];
  return ({ phase, next, problem }) => {
    const news = [phase && `${phase}: ${next}`, problem && `A step failed, and is tried again: ${problem}`];
    const lines = news.flatMap((line) => line || []);
    for (const line of lines) if (!said.includes(line)) session.note(printable(session.scrub(line)));
    said = lines;
  };
}
