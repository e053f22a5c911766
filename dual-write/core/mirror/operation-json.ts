import type { Bound, Change, Operation } from '../../../connectors/cassandra/cql/operation';

/** An operation as the control tables hold it: values in base64, and the timestamp as text. */
export interface OperationJson {
  readonly kind: Operation['kind'];
  readonly key: readonly (readonly [column: string, value: string])[];
  readonly bounds: readonly (readonly [column: string, operator: Bound['operator'], value: string])[];
  readonly changes: readonly (readonly [column: string, action: Change['action'], value: string | null])[];
  readonly timestamp: string;
  readonly expires?: number | undefined;
}

export function operationToJson({ kind, key, bounds = [], changes, timestamp, expires }: Operation): OperationJson {
  return {
    kind,
    key: [...key].map(([column, value]) => [column, value.toString('base64')]),
    bounds: bounds.map(({ column, operator, value }) => [column, operator, value.toString('base64')]),
    changes: changes.map(({ column, action, value }) => [column, action, value?.toString('base64') ?? null]),
    timestamp: String(timestamp),
    expires,
  };
}

export function operationFromJson({ kind, key, bounds, changes, timestamp, expires }: OperationJson): Operation {
  const bytes = (text: string): Buffer => Buffer.from(text, 'base64');
  return {
    kind,
    key: new Map(key.map(([column, value]) => [column, bytes(value)])),
    bounds: bounds.map(([column, operator, value]) => ({ column, operator, value: bytes(value) })),
    changes: changes.map(([column, action, value]) => ({
      column,
      action,
      value: value === null ? null : bytes(value),
    })),
    timestamp: BigInt(timestamp),
    expires,
  };
}
