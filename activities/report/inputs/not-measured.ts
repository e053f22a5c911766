import { messageOf } from '../../../model/errors/errors';
import type { Task } from '../../../model/task/task';
import { shortMessage } from '../../../model/text/short-message';
import type { Connections } from '../../context/connections';

const NAMED_TABLES = 5;

/** What could not be measured, and why. A reason that many tables share is given once. */
export class NotMeasured {
  readonly #tables = new Map<string, string[]>();

  constructor(
    private readonly connections: Pick<Connections, 'scrub'>,
    private readonly task: Task,
  ) {}

  add(text: string, table?: string): void {
    const clean = shortMessage(this.connections.scrub(text)).replace(/(?<!\.)$/, '.');
    this.#tables.set(clean, [...(this.#tables.get(clean) ?? []), ...(table === undefined ? [] : [table])]);
  }

  /** If `work` fails, records `missing` with the error and returns undefined. */
  async attempt<T>(missing: string, work: () => Promise<T>, table?: string): Promise<T | undefined> {
    try {
      return await work();
    } catch (error) {
      this.task.signal.throwIfAborted();
      this.add(`${missing}: ${messageOf(error)}`, table);
      return undefined;
    }
  }

  get sentences(): string[] {
    return [...this.#tables].map(([text, tables]) => {
      const more = tables.length > NAMED_TABLES ? ` and ${tables.length - NAMED_TABLES} more` : '';
      return tables.length > 0 ? `${text} (${tables.sort().slice(0, NAMED_TABLES).join(', ')}${more})` : text;
    });
  }
}
