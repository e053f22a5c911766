export type Report = (line: string) => void;

const REMINDER_MS = 20_000;

export const reportToStderr: Report = (line) => {
  process.stderr.write(`${line}\n`);
};

export function reportAs(name: string, report: Report): Report {
  return (line) => report(`${name.padEnd(17)}${line}`);
}

/** Announces a slow step, and repeats that while it lasts, so that a long download does not look like a hang. */
export async function withProgress<T>(report: Report, doing: string, work: () => Promise<T>): Promise<T> {
  const began = Date.now();
  report(doing);
  const reminder = setInterval(() => report(`still ${doing} (${secondsSince(began)} s)`), REMINDER_MS);
  try {
    return await work();
  } finally {
    clearInterval(reminder);
  }
}

export function secondsSince(time: number): number {
  return Math.round((Date.now() - time) / 1000);
}
