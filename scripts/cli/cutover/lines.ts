import type { LiveCutover } from '../../../client';
import type { Outcome } from '../command';
import type { Session } from '../session';
import { indented, printable, table } from '../text';

/** A cutover's status, for people and for `--json`. `facts` join the lines at its top. */
export function cutoverOutcome(status: LiveCutover, facts: readonly (string | undefined)[][] = []): Outcome {
  const { job, phase, gates, writers, next, problem, request, error, commands = [] } = status;
  const known = [
    ['cutover', job],
    ['status', status.status],
    ['phase', phase ?? 'not known'],
    ...facts,
    ['problem', problem],
    ['refused', request?.reason],
    ['reason', error?.message],
  ];
  const sections = [
    table(known.filter(([, fact]) => fact !== undefined)),
    titled(
      ['gate', 'met', 'why'],
      gates.map(({ name, met, reason }) => [name, met ? 'yes' : 'no', reason]),
    ),
    titled(
      ['writer', 'phase', ''],
      writers.map((writer) => [writer.label, writer.phase, writer.behind ? 'behind' : '']),
    ),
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

function titled(headings: readonly string[], rows: readonly string[][]): string[] {
  return rows.length > 0 ? table([headings, ...rows]) : [];
}

/** Gives a function that says on standard error what is new in each status. */
export function narrator(session: Session): (status: LiveCutover) => void {
  let said: string[] = [];
  return ({ phase, next, problem }) => {
    const news = [phase && `${phase}: ${next}`, problem && `A step failed, and is tried again: ${problem}`];
    const lines = news.flatMap((line) => line || []);
    for (const line of lines) if (!said.includes(line)) session.note(printable(session.scrub(line)));
    said = lines;
  };
}
