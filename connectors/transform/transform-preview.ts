import { RefusedError } from '../../model/errors/errors';
import type { Task } from '../../model/task/task';
import type { ChunkSink } from '../source/sink';
import type { ChunkRequest, DescribeRequest, Source, SourceTable, Split } from '../source/source';
import { describeTransform, type TransformDetail } from './describe';
import type { ReadableTables } from './readable-tables';

/** A transform before its tables are staged: it can be checked and planned, since that takes their layouts alone. */
export class TransformPreview implements Source<TransformDetail, null> {
  readonly engine = 'transform';
  readonly #readable: ReadableTables;

  constructor(readable: ReadableTables) {
    this.#readable = readable;
  }

  /** It has no connection of its own to check or to close. */
  async check(): Promise<void> {}

  async close(): Promise<void> {}

  describe({ spec }: DescribeRequest, task: Task): Promise<SourceTable<TransformDetail>> {
    return describeTransform(spec, this.#readable, task);
  }

  async split(): Promise<Split<null>> {
    return { method: 'one query', chunks: [null] };
  }

  async read(_request: ChunkRequest<TransformDetail, null>, _sink: ChunkSink, _task: Task): Promise<void> {
    throw new RefusedError('a transform has no rows until its tables are staged. `cassferry export` stages them.');
  }
}
