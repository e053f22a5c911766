import fc from 'fast-check';
import { CopyDataFilter } from '../../../../connectors/postgres/copy-out';

function framed([kind, payload]: [string, Uint8Array]): Buffer {
  const header = Buffer.alloc(5, kind);
  header.writeInt32BE(payload.length + 4, 1);
  return Buffer.concat([header, payload]);
}

test("COPY's rows are parted from other messages, wherever the bytes are cut", () => {
  const message = fc.tuple(fc.constantFrom('d', 'd', 'N', 'c', 'E'), fc.uint8Array({ maxLength: 700, size: 'max' }));
  const sizes = fc.array(fc.oneof(fc.integer({ min: 1, max: 6 }), fc.integer({ min: 1, max: 2000 })), { minLength: 1 });
  const holds = fc.property(fc.array(message), sizes, (messages, cuts) => {
    const [rows, others]: Buffer[][] = [[], []];
    const filter = new CopyDataFilter((bytes) => others.push(bytes));
    const wire = Buffer.concat(messages.map(framed));
    for (let at = 0, turn = 0; at < wire.length; at += cuts[turn++ % cuts.length])
      rows.push(filter.take(wire.subarray(at, at + cuts[turn % cuts.length])));

    const data = messages.filter(([kind]) => kind === 'd');
    expect(Buffer.concat(rows)).toEqual(Buffer.concat(data.map(([, payload]) => payload)));
    expect(Buffer.concat(others)).toEqual(Buffer.concat(messages.filter((one) => !data.includes(one)).map(framed)));
  });
  fc.assert(holds, { seed: 20261224, numRuns: 150 });
});
