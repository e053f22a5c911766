export const TIME_UNITS = ['year', 'month', 'week', 'day', 'hour', 'minute', 'second'] as const;
export const TIME_PARTS = ['year', 'month', 'day', 'hour', 'minute', 'second'] as const;

export type TimeUnit = (typeof TIME_UNITS)[number];
export type TimePart = (typeof TIME_PARTS)[number];

/** One entry of a job's `derive`. */
export type DeriveRule =
  | { readonly truncate: string; readonly to: TimeUnit }
  | { readonly part: TimePart; readonly of: string }
  | { readonly bucket: string; readonly count: number }
  | { readonly concat: readonly string[]; readonly separator?: string | undefined }
  | { readonly value: string | number | boolean };

export function deriveInputs(rule: DeriveRule): readonly string[] {
  if ('truncate' in rule) return [rule.truncate];
  if ('part' in rule) return [rule.of];
  if ('bucket' in rule) return [rule.bucket];
  return 'concat' in rule ? rule.concat : [];
}

/** The same rule over other names for its inputs. */
export function renameInputs(rule: DeriveRule, rename: (name: string) => string): DeriveRule {
  if ('truncate' in rule) return { ...rule, truncate: rename(rule.truncate) };
  if ('part' in rule) return { ...rule, of: rename(rule.of) };
  if ('bucket' in rule) return { ...rule, bucket: rename(rule.bucket) };
  return 'concat' in rule ? { ...rule, concat: rule.concat.map(rename) } : rule;
}
