import { RecordScanner } from '../../../../../connectors/files/csv/parse/record-scanner';
import { csvFolder, lines } from '../../../../support/files/csv';

const { stage, preview } = csvFolder();
const bytes = (text: string): Buffer => Buffer.from(text, 'latin1');
const crlf = (...texts: string[]): string => texts.map((text) => `${text}\r\n`).join('');
const { raw } = String;

describe('cqlsh', () => {
  const VALUES = [
    ['1', 'say "hi"'],
    ['2', raw`C:\tmp`],
    ['3', 'a\nb\u00a0é\0'],
    ['4', '5" nail, steel'],
    ['5', null],
  ];

  it.each([
    ['3.11', [raw`1,say \"hi\"`, raw`2,C:\\\\tmp`, `3,a\\\\nb\\\\xa0é\\\\x00`, raw`4,"5\" nail, steel"`, '5,']],
    ['3.9', [raw`1,say \"hi\"`, raw`2,"C:\\tmp"`, `3,"a\\nb\\xa0é\\x00"`, raw`4,"5\" nail, steel"`, '5,']],
  ])('on Python %s is recognised, with a header or without', async (_, rows) => {
    for (const csv of [{}, { dialect: 'cqlsh' }]) {
      for (const text of [crlf(...rows), crlf('id,v', ...rows)]) {
        const staged = await stage(text, { csv, columns: ['id', 'v'] });
        expect(staged).toMatchObject({ rows: VALUES, rejects: [] });
        expect(staged.warnings.includes('is read as cqlsh')).toBe(!('dialect' in csv));
      }
    }
  });

  it("reads a file with no distinctive feature in the dialect of its table's other files", async () => {
    const staged = await stage({ 'a.csv': crlf(raw`1,a\\nb`), 'a.csv.1': crlf(raw`2,\"c\"`) });
    expect(staged.rows.map(([, value]) => value)).toEqual(['a\nb', '"c"']);
  });

  it('rejects a row from cqlsh on older Python, and names its dialect', async () => {
    const rows = [...Array.from({ length: 1000 }, (_, id) => `${id},x`), raw`1000,"C:\\new"`];
    const { rejects } = await stage(crlf(...rows), { csv: { dialect: 'cqlsh' } });
    expect(rejects).toMatchObject([{ _line: '1001', _reason: expect.stringContaining('cqlsh-old') }]);
  });

  it('does so too where only another file shows cqlsh', async () => {
    const { rejects } = await stage({ 'a.csv': crlf(raw`1,\"c\"`), 'b.csv': crlf(raw`2,"C:\\new"`) });
    expect(rejects).toMatchObject([{ _reason: expect.stringContaining('cqlsh-old') }]);
  });

  it('reads its null marker, also within a collection', async () => {
    const text = crlf(raw`1,\\\\N,"(1, \\N)"`, raw`2,,"(None, 'a\\tb')"`);
    const settings = { columns: ['id', 'v', 'pair'], types: { pair: 'tuple<int, text>' } };
    expect((await stage(text, { ...settings, csv: { dialect: 'cqlsh', null: raw`\N` } })).rows).toEqual([
      ['1', null, '{"_1":"1","_2":null}'],
      ['2', '', raw`{"_1":null,"_2":"a\tb"}`],
    ]);
  });
});

describe('MySQL', () => {
  const SETTINGS = { columns: ['id', 'a', 'b', 'z'], types: { b: 'blob' } };
  const VALUES = [
    ['1', 'a\tb\nc\\d\0"q",\x1a\r\b', '0xcafe000a095c22', 'end\\'],
    ['2', null, null, null],
    ['3', raw`\N`, '0x', 'NULL'],
    ['4', '', '0x30786361', 'Zoë\n'],
  ];

  // As MariaDB 10.11 wrote them.
  it.each([
    [
      'with no options',
      '1\ta\\\tb\\\nc\\\\d\\0"q",\x1a\r\b\t\xca\xfe\\0\\\n\\\t\\\\"\tend\\\\\n2\t\\N\t\\N\t\\N\n3\t\\\\N\t\tNULL\n4\t\t0xca\tZo\xc3\xab\\\n\n',
    ],
    [
      'with commas',
      '1,a\tb\\\nc\\\\d\\0"q"\\,\x1a\r\b,\xca\xfe\\0\\\n\t\\\\",end\\\\\n2,\\N,\\N,\\N\n3,\\\\N,,NULL\n4,,0xca,Zo\xc3\xab\\\n\n',
    ],
    [
      'with quotes',
      '1,"a\tb\\\nc\\\\d\\0\\"q\\",\x1a\r\b","\xca\xfe\\0\\\n\t\\\\\\"","end\\\\"\n2,\\N,\\N,\\N\n3,"\\\\N","","NULL"\n4,"","0xca","Zo\xc3\xab\\\n"\n',
    ],
    [
      'with CRLF',
      '"1","a\tb\nc\\\\d\\0\\"q\\",\x1a\\\r\b","\xca\xfe\\0\n\t\\\\\\"","end\\\\"\r\n"2",\\N,\\N,\\N\r\n"3","\\\\N","","NULL"\r\n"4","","0xca","Zo\xc3\xab\n"\r\n',
    ],
  ])('is recognised %s', async (_, text) => {
    for (const csv of [{}, { dialect: 'mysql' }])
      expect(await stage(bytes(text), { ...SETTINGS, csv })).toMatchObject({ rows: VALUES, rejects: [] });
  });

  it('keeps a CR that ends a value, and quotes that are part of one', async () => {
    const { rows } = await stage('1\t"a"\tb\r\n2\tc\td\n', { csv: { dialect: 'mysql' } });
    expect(rows).toEqual([
      ['1', '"a"', 'b\r'],
      ['2', 'c', 'd'],
    ]);
  });

  it('is read as Windows-1252 where no column is a blob', async () => {
    const { rows } = await stage(bytes(lines(raw`1,"café",\N`, '2,"été","über"')));
    expect(rows).toEqual([
      ['1', 'café', null],
      ['2', 'été', 'über'],
    ]);
  });

  it('refuses an encoding that would change blobs', async () => {
    const settings = { ...SETTINGS, csv: { dialect: 'mysql', encoding: 'latin1' } };
    await expect(stage(bytes('1\ta\t\xca\tz\n'), settings)).rejects.toThrow(/would change the bytes of their blobs/);
  });

  it('gives the same records wherever the text is cut', () => {
    const text = bytes('1\ta\\\nb\\\\\n2\t\\N\n3\t\\\t\\\n\n');
    const syntax = { delimiter: '\t', quoting: 'none', escapes: 'mysql', lineEnd: '\n', width: 2, spare: 0 } as const;
    for (let cut = 0; cut <= text.length; cut++) {
      const scanner = new RecordScanner('a', { ...syntax, trim: false, bareReturns: false }, { offset: 0, line: 1 });
      const records = [];
      for (const piece of [text.subarray(0, cut), text.subarray(cut), undefined]) {
        if (piece) scanner.push(piece);
        else scanner.finish();
        while (scanner.next()) records.push([scanner.line, scanner.fields.text(1)]);
      }
      expect(records).toEqual([
        [1, 'a\nb\\'],
        [3, ''],
        [4, '\t\n'],
      ]);
    }
  });
});

describe("PostgreSQL's text format", () => {
  it('is recognised by its nulls, and keeps empty text apart from them', async () => {
    const text = lines('1\t\\N', '2\ta\\tb', '3\tC:\\\\tmp', '4\t', '5\t\\\\N', '6\t5" \\303\\253', '\\.', '');
    const staged = await stage(text);
    expect(staged.rows.map(([, value]) => value)).toEqual([null, 'a\tb', raw`C:\tmp`, '', raw`\N`, '5" ë']);
    expect(staged.warnings).toMatch(/is read as PostgreSQL's text COPY.*csv\.dialect/);
  });

  it('finds a header above numbers and nulls', async () => {
    const { names } = await stage(lines('name\tage', 'Ann\t\\N', 'Bob\t31', 'Cy\t4'));
    expect(names).toEqual(['name', 'age']);
  });

  it('takes every line of one column for a row', async () => {
    const { rows } = await stage(lines('', 'v', ' ', '\\N'), {
      columns: ['v'],
      csv: { dialect: 'postgres', header: false },
    });
    expect(rows).toEqual([[''], ['v'], [' '], [null]]);
  });

  it('rejects an escape that it lacks, and bytes that are not text', async () => {
    const { rejects } = await stage(lines('1\ta\\qb', '2\t\\377', '3\tc'), { csv: { dialect: 'postgres' } });
    expect(rejects.map(({ _reason }) => _reason)).toEqual([
      expect.stringMatching(/field 2 is not escaped as PostgreSQL.*csv\.dialect/),
      expect.stringMatching(/not valid UTF-8/),
    ]);
  });

  it('refuses CSV, and a first line that may be a header or a row', async () => {
    const csv = { dialect: 'postgres' };
    await expect(preview(lines('1,a', '2,b'), { csv })).rejects.toThrow(/set csv\.dialect to postgres-csv/);
    await expect(preview(lines('a\tb', 'c\td'), { csv })).rejects.toThrow(/a header or a row\. Set csv\.header/);
  });
});

describe('DSBulk and pandas', () => {
  const types = { m: 'map<int, text>', b: 'blob' };

  it('recognises backslashes before quotes, and takes base64 that cannot be hex', async () => {
    const text = lines('id,m,b,v', raw`1,"{\"1\":\"x\"}",yv4=,C:\x`, '2,{},0xcafe,a', '3,{},0x12,a');
    const staged = await stage(text, { types });
    expect(staged.rows).toEqual([
      ['1', '[["1","x"]]', '0xcafe', raw`C:\x`],
      ['2', '[]', '0xcafe', 'a'],
    ]);
    expect(staged.rejects).toMatchObject([{ id: '3', _reason: expect.stringMatching(/hex or base64.*csv\.dialect/) }]);
  });

  it("gives a rejected row's other values the canonical format", async () => {
    const { rejects } = await stage(lines('id,m,b', '1,{x},0x12'), { types, csv: { dialect: 'dsbulk' } });
    expect(rejects).toMatchObject([{ m: '{x}', b: '0xd31d76', _column: 'm' }]);
  });

  it("reads Python's strings and bytes", async () => {
    const text = lines('id,l,b', raw`1,"[""it's"", 'a\nb\\', '\x00']",b'\xca\xfe'`, `2,"['a', None]",b''`);
    const staged = await stage(text, { types: { l: 'list<text>', b: 'blob' }, csv: { dialect: 'pandas' } });
    expect(staged.rows).toEqual([['1', JSON.stringify(["it's", 'a\nb\\', '\0']), '0xcafe']]);
    expect(staged.rejects).toMatchObject([{ id: '2', _reason: 'a list cannot hold a null element' }]);
  });
});

describe('a file whose tool cannot be detected', () => {
  it.each([
    raw`a\tb`,
    raw`C:\\tmp`,
    raw`"['a\nb', 'c']"`,
    raw`"[INFO] a\\nb, c"`,
    raw`\N`,
    'NULL',
    'NA',
    'n/a',
    '[NULL]',
    'nan',
  ])('keeps %s as text, and says so', async (value) => {
    const { rows, warnings } = await stage(lines('id,v', '1,x', `2,${value}`));
    expect(rows[1][1]).toBe(value.replaceAll('"', ''));
    expect(warnings).toMatch(value.includes('\\') ? /line 3 of .*csv\.dialect/ : /line 3 of .*csv\.null/);
  });

  it('is warned of an escape far below the rows that are sampled', async () => {
    const text = crlf('id,v', ...Array.from({ length: 3000 }, (_, id) => `${id},x`), raw`3000,say \"hi\"`);
    expect((await stage(text)).warnings).toMatch(/may be an escape.*line 3002 of .*csv\.dialect/);
  });

  it('is left alone where its backslashes are plainly text, or the job says so', async () => {
    const plain = lines('id,v', raw`1,C:\Users`, raw`2,"{""a"":""x\""y""}"`, '3,"NULL"');
    expect(await stage(plain)).toMatchObject({
      warnings: '',
      rows: [
        ['1', raw`C:\Users`],
        ['2', raw`{"a":"x\"y"}`],
        ['3', 'NULL'],
      ],
    });
    const escaped = crlf('id,v', raw`1,say \"hi\"`);
    expect(await stage(escaped, { csv: { dialect: 'standard' } })).toMatchObject({
      warnings: '',
      rows: [['1', raw`say \"hi\"`]],
    });
  });

  it("is warned of Python's escapes in a list that begins like JSON", async () => {
    const { warnings } = await stage(lines('id,v', raw`1,"[""it's"", 'a\nb']"`));
    expect(warnings).toMatch(/may be an escape.*csv\.dialect/);
  });

  it.each([
    ['an escaped network path', crlf('id,v', raw`1,\\\\nas\\temp`), raw`\\\\nas\\temp`],
    ['a pattern', crlf('id,v', raw`a,^\\\\`), raw`^\\\\`],
    ['the name of a server', lines('id\tv', '1\t\\\\xa01'), raw`\\xa01`],
    ["DSBulk's name", { 'output-000001.csv': lines('id,v', raw`1,"[""C:\\x""]"`) }, raw`["C:\\x"]`],
  ])('is given no dialect for %s', async (_, content, value) => {
    expect((await stage(content)).rows).toEqual([[expect.anything(), value]]);
  });

  it.each([
    ['Spark', lines('id,v', raw`1,"a \"b\" c"`), raw`"C:\tmp, x\"`, 'C:\\tmp, x\\'],
    ['PostgreSQL', lines('id\tv', '1\t\\N'), 'a', 'a'],
    ['MySQL', lines('id,v', raw`0,"a"`, raw`1,\N`), '"a ""b"" c"', 'a "b" c'],
  ])('stays standard beside a file from %s, if that could not have written it', async (_, other, written, value) => {
    const files = { 'a.csv': other, 'b.csv': lines('id,v', `2,${written}`, '3,NULL') };
    const { rows, rejects, warnings } = await stage(files, { columns: ['id', 'v'] });
    expect(rows).toContainEqual(['2', value]);
    expect(rejects).toEqual([]);
    expect(warnings).toMatch(/written as NULL.*b\.csv/);
  });

  it('is warned of rows that two unmatched quotes have joined', async () => {
    const { warnings } = await stage(lines('id,v,w', '1,"a,b', '2,c,d', '3,e",f', '4,"g\nh",i'));
    expect(warnings).toMatch(/each line looks like a row: 1, the first on line 2/);
  });

  it("is not detected as MySQL's just because of a quoted word or a bytea", async () => {
    const quoted = await stage(lines('id\tj\tv', '1\t"a"\tword', '2\t\\N\tword'));
    const bytea = await stage(lines('id,b,v', raw`1,\\xcafe,a\,b`, raw`2,\N,c`));
    for (const { warnings } of [quoted, bytea]) {
      expect(warnings).not.toContain('is read as');
      expect(warnings).toContain('csv.dialect');
    }
  });

  it('reads csv.null within a collection too', async () => {
    const { rows } = await stage(lines('id,t', `1,"(NA, 'NA')"`), {
      types: { t: 'tuple<text, text>' },
      csv: { null: 'NA' },
    });
    expect(rows).toEqual([['1', '{"_1":null,"_2":"NA"}']]);
  });
});
