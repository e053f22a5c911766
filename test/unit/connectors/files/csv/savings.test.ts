import { gzipSync } from 'node:zlib';
import { csvFolder, lines } from '../../../../support/files/csv';

const { stage } = csvFolder();

const CLEAN = lines('id,Full Name,price', '1,Zoë €,12.50', '2,"Müller, Ann",-0.07', '3,,1234.00');
const ROWS = [
  ['1', 'Zoë €', '12.50'],
  ['2', 'Müller, Ann', '-0.07'],
  ['3', null, '1234.00'],
];
const parted = (by: string): string => CLEAN.replace(/,(?! )/g, by);
const utf16 = (text: string): Buffer => Buffer.from(text, 'utf16le');
const windows1252 = Buffer.from(CLEAN.replace('€', '\x80'), 'latin1');

describe('a file as people save it', () => {
  it.each<[string, string | Buffer, object?]>([
    ['clean', CLEAN],
    ['with a byte-order mark', `\ufeff${CLEAN}`],
    ['as UTF-16', utf16(`\ufeff${CLEAN}`)],
    ['as big-endian UTF-16', utf16(`\ufeff${CLEAN}`).swap16()],
    ['as UTF-16 with no mark', utf16(CLEAN)],
    ["as Excel's Unicode text", utf16(`\ufeff${parted('\t').replaceAll('\n', '\r\n')}`)],
    ['as Windows-1252', windows1252, { encoding: 'windows-1252' }],
    ['as Windows-1252, with no setting', windows1252, {}],
    ['with gzip, under a name that does not say so', gzipSync(CLEAN)],
    [
      'as two gzip members of UTF-16',
      Buffer.concat([`\ufeff${CLEAN.slice(0, 25)}`, CLEAN.slice(25)].map((text) => gzipSync(utf16(text)))),
    ],
    ['with semicolons', parted(';')],
    ['with tabs', parted('\t')],
    ['with bars', parted('|')],
    ['with a delimiter of its own', parted('~|~'), { delimiter: '~|~' }],
    ['with semicolons and decimal commas', parted(';').replaceAll('.', ',')],
    ['with tabs and decimal commas', parted('\t').replaceAll('.', ','), { delimiter: '\\t', decimal: ',' }],
    ["with Excel's separator line", `sep=;\n${parted(';')}`],
    ['with CRLF', CLEAN.replaceAll('\n', '\r\n')],
    ['with CR CR LF', CLEAN.replaceAll('\n', '\r\r\n')],
    ['with CR alone', CLEAN.replaceAll('\n', '\r')],
    ['with mixed line ends', CLEAN.replace('50\n', '50\r\n')],
    ['with blank lines', `\n${CLEAN.replace('50\n', '50\n\n  \n')}\n,,\n`],
    ['with a title', `Sales, as exported\n\n${CLEAN}`],
    ['with a title that a spreadsheet has padded', `Sales,,\n,,\n${CLEAN}`],
    ['with details of the export', `Exported,2024-01-31\nRows,3\n${CLEAN}`],
    ['with lines to skip', `a,b,c\n${CLEAN}`, { skip: 1 }],
    ['with other case and spacing in the header', CLEAN.replace(/.*/, ' ID ,FULL  NAME ,"Price"')],
    ['with a space after each separator', parted(', ')],
    ['with a space before each unquoted value', parted(', ').replace(' "', '"')],
    ['with padded values', CLEAN.replace('Zoë €,12.50', ' Zoë € , 12.50 '), { trim: true }],
    ['with a separator at the end of each line', CLEAN.replaceAll('\n', ',\n')],
    ['with a separator at the end of each row', CLEAN.replace(/(\d)\n/g, '$1,\n')],
    [
      'with every field quoted',
      lines('id,Full Name,price', ...ROWS.map((row) => row.map((cell) => `"${cell ?? ''}"`).join())),
      { null: '' },
    ],
    ['in two files that were joined', `\ufeff${CLEAN.replace('50\n', '50\n\ufeff"ID","Full Name","price"\n')}`],
  ])('gives the same rows %s', async (_, content, csv = {}) => {
    expect(await stage(content, { csv })).toMatchObject({
      names: ['id', 'full_name', 'price'],
      types: ['int', 'text', 'decimal'],
      rows: ROWS,
      rejects: [],
    });
  });

  it('I1: reads a mark, a quoted header, CRLF and no last line end', async () => {
    const { names, rows } = await stage('\ufeff"id","v"\r\n1,a\r\n2,b');
    expect([names, ...rows].map(String)).toEqual(['id,v', '1,a', '2,b']);
  });

  it('C2: tells null from an empty string, the word NULL and a space', async () => {
    const file = lines('id,v', '1,', '2,""', '3,NULL', '4," "', '5,"NULL"');
    const values = async (csv) => (await stage(file, { csv })).rows.map(([, v]) => v);
    expect(await values({})).toEqual([null, '', 'NULL', ' ', 'NULL']);
    expect(await values({ null: 'NULL' })).toEqual(['', '', null, ' ', 'NULL']);
    expect(await values({ null: ['', 'NULL'] })).toEqual([null, '', null, ' ', 'NULL']);
  });

  it('keeps every character of text', async () => {
    const bare = ['\\N', '5" nail', ' a ', ' "b"', 'a\rb', '\0a\0', '#', 'a\ufeff', '\ufffd', 'e\u0301', 'C:\\'];
    const { rows } = await stage(lines('v,id', ...bare.map((text) => `${text},1`), '"a\r\n""b""\n",1'));
    expect(rows.map(([v]) => v)).toEqual([...bare, 'a\r\n"b"\n']);
  });

  it('reads backslash escapes, and files with no quoting, when told', async () => {
    expect((await stage('v\n"a \\"b\\", c\\\\"\n', { csv: { quoting: 'backslash' } })).rows).toEqual([['a "b", c\\']]);
    expect((await stage('id\tv\n1\t"a" b\n', { csv: { quoting: 'none' } })).rows).toEqual([['1', '"a" b']]);
  });

  it('reads one column whose values hold other delimiters', async () => {
    expect((await stage(lines('ids', '1;2', '3;4'))).rows).toEqual([['1;2'], ['3;4']]);
    const words = lines('tags', 'a;b', 'c;d');
    await expect(stage(words)).rejects.toThrow(/line 1 or line 2.*csv\.skip/);
    expect((await stage(words, { csv: { skip: 0 } })).rows).toEqual([['a;b'], ['c;d']]);
  });
});

describe('a header', () => {
  it('is asked about where the first line looks like data', async () => {
    await expect(stage('1,a\n2,b\n')).rejects.toThrow(/line 1 of .* looks like data.*csv\.header/);
    expect((await stage('land,2019\nde,2\n', { csv: { header: true } })).names).toEqual(['land', '2019']);
  });

  it('is made up where the file has none, or taken from `columns`', async () => {
    const csv = { header: false };
    expect(await stage('1,a\n', { csv })).toMatchObject({ names: ['column1', 'column2'], rows: [['1', 'a']] });
    expect(await stage('id,v\n1,a\n', { csv, columns: ['id', 'v'] })).toMatchObject({
      names: ['id', 'v'],
      rows: [['1', 'a']],
    });
  });

  it('gets names for blank and repeated cells', async () => {
    expect((await stage(',v,v\n0,a,b\n')).names).toEqual(['column1', 'v', 'v_2']);
  });

  it('is asked about where a title could be it', async () => {
    await expect(stage('Sales,March\nk,v,w\na,b,c\n')).rejects.toThrow(/line 1 or line 2.*csv\.skip/);
  });

  it('stays the header where most rows are too wide', async () => {
    const { names, rows, rejects } = await stage(lines('k,v', 'a,b,c', 'd,e,f', 'g,h'));
    expect([names, rows, rejects.length]).toEqual([['k', 'v'], [['g', 'h']], 2]);
  });
});

describe('several files', () => {
  it('may differ in column order, case, dialect and encoding', async () => {
    const files = {
      'a.csv': 'id,unitPrice\n1,1.5\n',
      'b.csv.gz': gzipSync(utf16('\ufeffUNITPRICE;ID\r\n2,25;3000000000\r\n')),
      'c.tsv': 'Unit Price\tid\n',
      'd.csv': '',
    };
    const { types, rows, warnings } = await stage(files);
    expect([types, ...rows].map(String)).toEqual(['bigint,decimal', '1,1.5', '3000000000,2.25']);
    expect(warnings).toMatch(/d\.csv is empty/);
  });

  it('must have the same columns, unless `columns` names the shared ones', async () => {
    const files = { 'a.csv': 'id\n1\n', 'b.csv': 'v,id\nx,2\n' };
    await expect(stage(files)).rejects.toThrow(/a\.csv has no column v, which .*b\.csv has.*`columns`/);
    expect((await stage(files, { columns: ['id'] })).rows).toEqual([['1'], ['2']]);
  });
});
