import fc from 'fast-check';
import { bucketOfToken } from '../../../../activities/verify/digest/digests';
import { evenRange } from '../../../../connectors/cassandra/cluster/ring';
import { decimalFastPath, uuidFastPath } from '../../../../connectors/rows/text-fast-paths';
import { ByteWriter } from '../../../../model/values/byte-writer';
import { encodeValue } from '../../../../model/values/codec';
import { joinCells } from '../../../../model/values/elements';

const textsOf = (...units) => fc.string({ unit: fc.constantFrom(...units), maxLength: 16 });
const damagedUuid = fc
  .tuple(fc.uuid(), fc.nat(35), fc.constantFrom(...'gA-0 é'))
  .map(([uuid, at, unit]) => uuid.slice(0, at) + unit + uuid.slice(at + 1));

test.each([
  [
    'decimal',
    decimalFastPath,
    fc.oneof(textsOf(...'0189-.'), textsOf(...'0123456789'), fc.integer({ min: -70_000, max: 70_000 }).map(String)),
  ],
  ['uuid', uuidFastPath, fc.oneof(fc.uuid(), damagedUuid)],
])('the fast path for a %s gives the bytes of the codec, or nothing', (kind, fastPath, texts) => {
  let taken = 0;
  const agrees = (text) => {
    const [out, bytes] = [new ByteWriter(4), Buffer.from(`x${text}x`)];
    const isTaken = fastPath(bytes, 1, bytes.length - 1, out);
    taken += Number(isTaken);
    expect(out.finish().toString('hex')).toBe(isTaken ? joinCells([encodeValue({ kind }, text)]).toString('hex') : '');
  };
  fc.assert(fc.property(texts, agrees), { seed: 11, numRuns: 2000 });
  expect(taken).toBeGreaterThan(500);
});

test("a token's bucket is the one whose range a scan finds it in", () => {
  const edges = fc
    .tuple(fc.integer({ min: -7, max: 7 }), fc.integer({ min: -1, max: 1 }))
    .map(([edge, off]) => BigInt(edge) * 2n ** 60n + BigInt(off));
  const holds = (token, bits) => {
    const { start, end } = evenRange(bucketOfToken(Number(token >> 32n), 2 ** bits), 2 ** bits);
    return start < token && token <= end;
  };
  fc.assert(
    fc.property(fc.oneof(edges, fc.bigInt(1n - 2n ** 63n, 2n ** 63n - 1n)), fc.integer({ min: 4, max: 15 }), holds),
    { seed: 3, numRuns: 1000 },
  );
});
