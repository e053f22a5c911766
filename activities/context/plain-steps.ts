import type { Task } from '../../model/task/task';
import type { Connections } from './connections';

/** Steps as plain functions, which run without Temporal. */
export type PlainSteps<Steps> = {
  readonly [Name in keyof Steps]: Steps[Name] extends (input: infer Input) => infer Output
    ? (connections: Connections, input: Input, task: Task) => Output
    : never;
};
