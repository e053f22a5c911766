import fc from 'fast-check';
import type { Syntax } from '../../../../../connectors/files/csv/parse/dialect';
import { toUtf8 } from '../../../../../connectors/files/csv/parse/encodings';
import { RecordScanner } from '../../../../../connectors/files/csv/parse/record-scanner';

const SEEDED = { seed: 20150208, numRuns: 400 };
const PLAIN: Syntax = { delimiter: ',', quoting: 'double', trim: false, bareReturns: false, width: 3, spare: 0 };

function cutAt(bytes: Buffer, cuts: readonly number[]): Buffer[] {
  const edges = [0, ...cuts.map((cut) => cut % (bytes.length + 1)).sort((a, b) => a - b), bytes.length];
  return edges.slice(1).map((end, index) => bytes.subarray(edges[index], end));
}

function scan(pieces: readonly Buffer[], syntax: Syntax, from = { offset: 0, line: 1 }) {
  const scanner = new RecordScanner('a.csv', syntax, from);
  const records = [];
  const drain = () => {
    while (scanner.next()) {
      const { fields, line, hasBrokenQuotes, position } = scanner;
      records.push({
        cells: fields.texts(),
        line,
        isGood: fields.hasExpectedWidth && !hasBrokenQuotes,
        next: position,
      });
    }
  };
  for (const piece of pieces) {
    scanner.push(piece);
    drain();
  }
  scanner.finish();
  drain();
  return records;
}

const textOf = (...units: string[]) => fc.string({ unit: fc.constantFrom(...units), maxLength: 60, size: 'max' });
const cuts = fc.array(fc.nat(), { maxLength: 30 });
const cell = textOf('a', 'é', '😀', ',', ';', '\t', '|', '"', '\n', '\r', '\r\n', ' ', '\\').map((text) =>
  [...text].slice(0, 6).join(''),
);
const syntaxes = fc.record({
  delimiter: fc.constantFrom(',', ';', '\t', '§', '~|~'),
  quoting: fc.constantFrom('double' as const, 'backslash' as const),
  trim: fc.boolean(),
  bareReturns: fc.boolean(),
  width: fc.constant(3),
  spare: fc.constant(0),
});

describe('the record scanner', () => {
  it('reads back any table, wherever its bytes are cut', () => {
    const tables = fc.array(fc.tuple(cell, cell, cell), { minLength: 1 });
    fc.assert(
      fc.property(tables, syntaxes, fc.constantFrom('\n', '\r\n'), cuts, (rows, syntax, usualEnd, at) => {
        const escaped = (text) =>
          syntax.quoting === 'double' ? text.replaceAll('"', '""') : text.replace(/["\\]/g, '\\$&');
        const written = (text) =>
          /["\r\n ]/.test(text) || text.includes(syntax.delimiter) ? `"${escaped(text)}"` : text;
        const text = rows
          .map((row) => row.map(written).join(syntax.delimiter))
          .join(syntax.bareReturns ? '\r' : usualEnd);
        const records = scan(cutAt(Buffer.from(text), at), syntax);
        expect(records.map(({ cells }) => cells)).toEqual(rows);
        expect(records.every(({ isGood }) => isGood)).toBe(true);
      }),
      SEEDED,
    );
  });

  it('finds the same records in any bytes, wherever they are cut and at whichever record it starts', () => {
    const noise = textOf('a', ',', ',', '"', '"', '\n', '\r', ' ', '\\', '~|~', '~');
    fc.assert(
      fc.property(noise, syntaxes, cuts, (text, syntax, at) => {
        const bytes = Buffer.from(`${text}.`);
        const whole = scan([bytes], syntax);
        expect(scan(cutAt(bytes, at), syntax)).toEqual(whole);
        expect(whole.at(-1).next.offset).toBe(bytes.length + 1);
        for (const [index, { next }] of whole.slice(0, -1).entries())
          expect(scan([bytes.subarray(next.offset)], syntax, next)).toEqual(whole.slice(index + 1));
      }),
      SEEDED,
    );
  });

  it('keeps every good line, with its number, around one whose quote is left open', () => {
    const good = fc.array(fc.constantFrom('1,a,b', '2,"a,b",c', '3,"",c', '4,a,"say ""hi"""', '5,", a",c'));
    const bad = fc.constantFrom('9,"open,c', '"9,b,c', '9,b,"open', '9,"a"b,c');
    fc.assert(
      fc.property(good, bad, good, cuts, (before, broken, after, at) => {
        const records = scan(cutAt(Buffer.from([...before, broken, ...after].join('\n')), at), PLAIN);
        expect(records.map(({ line, isGood }) => [line, isGood])).toEqual(
          [...before, broken, ...after].map((_, index) => [index + 1, index !== before.length]),
        );
      }),
      SEEDED,
    );
  });

  it.each(['utf-16le', 'utf-16be'])('decodes %s wherever it is cut', (encoding) =>
    fc.assert(
      fc.asyncProperty(textOf('a', 'é', '😀', '\ufffd', '\n'), cuts, async (text, at) => {
        const bytes = Buffer.from(text, 'utf16le');
        const pieces = (async function* () {
          yield* cutAt(encoding === 'utf-16be' ? bytes.swap16() : bytes, at);
        })();
        const decoded = [];
        for await (const piece of toUtf8(pieces, encoding)) decoded.push(piece);
        expect(Buffer.concat(decoded).toString('hex')).toBe(Buffer.from(text).toString('hex'));
      }),
      SEEDED,
    ),
  );
});
