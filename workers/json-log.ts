import type { LogEntry } from '@temporalio/worker';
import { messageOf } from '../model/errors/errors';

/** An entry of the worker's log as one line of JSON. */
export function jsonLogLine(
  { level, message, meta, timestampNanos }: LogEntry,
  scrub: (text: string) => string,
): string {
  const { taskToken: _token, ...fields } = meta ?? {};
  const time = new Date(Number(timestampNanos / 1_000_000n)).toISOString();
  const printable = (_key: string, value: unknown): unknown => {
    if (value instanceof Error) return scrub(messageOf(value));
    if (typeof value === 'string') return scrub(value);
    return typeof value === 'bigint' ? String(value) : value;
  };
  return `${JSON.stringify({ time, level: level.toLowerCase(), message, ...fields }, printable)}\n`;
}
