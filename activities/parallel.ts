export { mapInParallel } from '../model/parallel';

/** 0, 1, … up to and not including `count`. */
export function indexes(count: number): number[] {
  return Array.from({ length: count }, (_, index) => index);
}
