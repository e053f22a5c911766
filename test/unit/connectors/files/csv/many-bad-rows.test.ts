import { gzipSync } from 'node:zlib';
import { RecordScanner } from '../../../../../connectors/files/csv/parse/record-scanner';
import { csvFolder } from '../../../../support/files/csv';

const { stage } = csvFolder();

describe('a very large number of lines that are not rows', () => {
  it.each(['\n', '\r\n', ' \n', ',\n'])('of %j is passed over without scanning each', async (blank) => {
    const count = 5_000_000;
    const scans = jest.spyOn(RecordScanner.prototype, 'next');
    try {
      const staged = await stage(gzipSync(`id,v\n1,a\n${blank.repeat(count)}2,b\n`));
      expect(staged).toMatchObject({
        rows: [
          ['1', 'a'],
          ['2', 'b'],
        ],
        lines: [2, count + 3],
      });
      expect(scans.mock.calls.length).toBeLessThan(count / 1000);
    } finally {
      scans.mockRestore();
    }
  });

  it('that are malformed is refused before they are staged', async () => {
    const text = `id,v\n${'1,a\n'.repeat(2000)}${'x\n'.repeat(200_000)}`;
    await expect(stage(gzipSync(text))).rejects.toThrow(/more than 100000 lines .* the first on line 2002/);
  });
});
