/** `cassferry/dual-write`. The only package that it loads is the Cassandra driver. */
export type { Phase } from '../../model/cutover/phases';
export { RefusedError, TransientError, ValueError } from '../../model/errors/errors';
export type { ShadowCounts } from '../core/shadow-reads';
export { UnmirroredWriteError } from '../core/unmirrored-write';
export { createDualWriter } from './create-writer';
export type {
  Changes,
  CollectionChange,
  DeleteOptions,
  DualWriter,
  DualWriterOptions,
  Range,
  SelectOptions,
  Values,
  Where,
  WriteOptions,
} from './types';
export { add, remove } from './types';
