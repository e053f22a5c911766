import type { Consistency } from '../../../model/job/schema';
import { type BoundValue, ByteWriter } from '../../../model/values/byte-writer';
import { CONSISTENCY_CODES } from '../cql/cql-session';
import type { PreparedStatement } from '../wire/protocol';

const [UNLOGGED, COUNTER] = [1, 2];
const PREPARED = 1;
const HAS_TIMESTAMP = 0x20;

/** The body of one unlogged batch of prepared statements. */
export class Batch {
  statements = 0;
  readonly out: ByteWriter;

  constructor(
    private readonly isCounter: boolean,
    expectedBytes = 256,
  ) {
    this.out = new ByteWriter(expectedBytes).byte(isCounter ? COUNTER : UNLOGGED).short(0);
  }

  /** Starts a statement. The caller writes its values to `out`. */
  begin(statement: PreparedStatement, values: number): ByteWriter {
    this.statements++;
    return this.out.byte(PREPARED).shortBytes(statement.id).short(values);
  }

  add(statement: PreparedStatement, values: readonly BoundValue[]): void {
    this.begin(statement, values.length);
    for (const value of values) this.out.value(value);
  }

  /** `writeTime` applies to statements without USING TIMESTAMP. */
  finish(consistency: Consistency, writeTime: bigint): Buffer {
    this.out.bytes.writeUInt16BE(this.statements, 1);
    this.out.short(CONSISTENCY_CODES[consistency]);
    return (this.isCounter ? this.out.byte(0) : this.out.byte(HAS_TIMESTAMP).long(writeTime)).finish();
  }
}
