import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { runDirectly } from '../../../../activities/context/direct-task';
import { CsvBuffer, csvOf } from '../../../../activities/export/csv-buffer';

const value = fc.option(fc.string({ unit: fc.constantFrom('a', '"', '\n', '\r', ',', 'é', '\\N'), maxLength: 5 }));

test('files end only where rows do, however the bytes arrive', () =>
  runDirectly((task) =>
    fc.assert(
      fc.asyncProperty(
        fc.array(fc.tuple(value, value), { maxLength: 30 }),
        fc.integer({ min: 1, max: 40 }),
        fc.integer({ min: 1, max: 80 }),
        async (rows, piece, limit) => {
          const buffer = new CsvBuffer(task.scratch, 2);
          const [bytes, files] = [csvOf(rows), []];
          for (let at = 0; at < bytes.length; at += piece) {
            for (let rest = bytes.subarray(at, at + piece); rest.length > 0; rest = await buffer.add(rest, limit)) {
              if (buffer.bytes >= limit && buffer.atRowEnd) files.push(await buffer.take());
            }
          }
          const left = [...rows];
          for (const file of [...files, await buffer.take()].filter(Boolean)) {
            expect(readFileSync(file.path, 'utf8')).toBe(`c0,c1\n${csvOf(left.splice(0, file.rows))}`);
          }
          expect(left).toEqual([]);
        },
      ),
      { seed: 7, numRuns: 100 },
    ),
  ));

test('a source that ends within a row is an error', () =>
  runDirectly(async (task) => {
    const buffer = new CsvBuffer(task.scratch, 1);
    await buffer.add(Buffer.from('a\n"b\n'), 100);
    await expect(buffer.take()).rejects.toThrow('middle of a row');
  }));
