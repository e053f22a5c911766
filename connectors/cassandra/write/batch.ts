import type { Consistency } from '../../../model/job/schema';
import { type BoundValue, ByteWriter } from '../../../model/values/byte-writer';
import { CONSISTENCY_CODES, type PreparedStatement } from '../wire/protocol';

const [UNLOGGED, COUNTER] = [1, 2];
const PREPARED = 1;
const HAS_TIMESTAMP = 0x20;

/** The body of one unlogged batch of prepared statements. */
export class Batch {
  statements = 0;
  readonly out: ByteWriter;
  /** Where the last statement's start lies in `out`. The next is nearly always the same, and copying it is quickest. */
  #last = { statement: undefined as PreparedStatement | undefined, values: 0, start: 0, end: 0 };

  constructor(
    private readonly isCounter: boolean,
    expectedBytes = 256,
  ) {
    this.out = new ByteWriter(expectedBytes).byte(isCounter ? COUNTER : UNLOGGED).short(0);
  }

  /** Starts a statement. The caller writes its values to `out`. */
  begin(statement: PreparedStatement, values: number): ByteWriter {
    const { out } = this;
    const last = this.#last;
    this.statements++;
    if (last.statement === statement && last.values === values) return out.copy(out.view, last.start, last.end);
    const start = out.length;
    out.byte(PREPARED).shortBytes(statement.id).short(values);
    this.#last = { statement, values, start, end: out.length };
    return out;
  }

  add(statement: PreparedStatement, values: readonly BoundValue[]): void {
    this.begin(statement, values.length);
    for (const value of values) this.out.value(value);
  }

  /** `writeTime` is that of the statements that name none. */
  finish(consistency: Consistency, writeTime: bigint): Buffer {
    this.out.bytes.writeUInt16BE(this.statements, 1);
    this.out.short(CONSISTENCY_CODES[consistency]);
    return (this.isCounter ? this.out.byte(0) : this.out.byte(HAS_TIMESTAMP).long(writeTime)).finish();
  }
}
