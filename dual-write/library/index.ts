/** `cassferry/dual-write`. It loads the Cassandra driver and the light parts of `model/`, and nothing else. */
export type { Phase } from '../../model/cutover/phases';
export { RefusedError, TransientError, ValueError } from '../../model/errors/errors';
export { UnmirroredWriteError } from '../core/mirror/write-context';
export { createDualWriter } from './create-writer';
export type {
  Changes,
  CollectionChange,
  DeleteOptions,
  DualWriter,
  DualWriterOptions,
  Range,
  SelectOptions,
  ShadowCounts,
  Values,
  Where,
  WriteOptions,
} from './types';
export { add, remove } from './types';
