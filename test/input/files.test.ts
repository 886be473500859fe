import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { afterAll, describe, expect, test, vi } from 'vitest';
import { count, events, sum } from '../../lib/index.ts';
import { readFiles } from '../../lib/input/files/index.ts';
import { planOf } from '../../lib/model/plan.ts';

const folder = mkdtempSync(join(tmpdir(), 'mullion-files-'));
afterAll(() => rmSync(folder, { recursive: true }));

async function readAll(contents, { pipeline, ...options } = {}) {
  const files = contents.map((content, nth) => {
    writeFileSync(join(folder, `file${nth}`), content);
    return join(folder, `file${nth}`);
  });
  const all = { events: [], lines: [], bad: [], notes: [] };
  const fields = async () => ['at', 'userName', 'price', 'count'];
  for await (const batch of readFiles(
    files,
    {
      fields,
      onWarning: (note) => all.notes.push(note),
      ...options,
    },
    pipeline && planOf(pipeline),
  )) {
    for (const part of ['events', 'lines', 'bad']) all[part] = all[part].concat(batch[part]);
  }
  return all;
}
const read = (content, options) => readAll([content], options);
const column = async (cells, delimiter = ',', options = {}) =>
  (
    await read(
      ['at', ...cells].map((c, n) => `${n ? 't' : c}${delimiter}${n ? c : 'price'}`).join('\n'),
      options,
    )
  ).events.map((event) => event.price);

const EVENTS = [
  { at: '2026-03-01 12:00', userName: 'Zoë', price: 1234.5 },
  { at: '2026-03-01 12:01', userName: 'Bob', price: -3 },
];
const CSV = 'at,userName,price\n2026-03-01 12:00,Zoë,1234.5\n2026-03-01 12:01,Bob,-3\n';
const LINES = EVENTS.map((event) => `${JSON.stringify(event)}\n`).join('');
const SEMICOLONS = CSV.replaceAll(',', ';').replace('1234.5', '1.234,5');

describe('gives the clean file’s events for', () => {
  const FORMS = {
    CSV,
    'JSON Lines': LINES,
    array: JSON.stringify(EVENTS),
    pretty: JSON.stringify(EVENTS, null, 2),
  };
  const SAVINGS = {
    'as it is': (text) => text,
    gzipped: (text) => gzipSync(text),
    'with a byte-order mark': (text) => `\ufeff${text}`,
    'in UTF-16': (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
    'in big-endian UTF-16 with no mark': (text) => Buffer.from(text, 'utf16le').swap16(),
    'in windows-1252': (text) => Buffer.from(text, 'latin1'),
    'with CRLF': (text) => text.replaceAll('\n', '\r\n'),
    'with CR': (text) => text.replaceAll('\n', '\r'),
    'with Ctrl-Z at its end': (text) => `${text}\x1a`,
    'with Ctrl-Z on a last line': (text) => `${text}\x1a\r\n`,
    'with blank lines': (text) => `\n${text.replaceAll('\n', '\n \n')}`,
  };
  test.each([
    ...Object.entries(FORMS).flatMap(([form, text]) =>
      Object.entries(SAVINGS).map(([saving, save]) => [`${form} ${saving}`, save(text)]),
    ),
    ['pretty objects in a row', EVENTS.map((event) => JSON.stringify(event, null, 2)).join('\n')],
    ['tabs', CSV.replaceAll(',', '\t')],
    ['semicolons and decimal commas', SEMICOLONS],
    ['a sep= line', `sep=~\n${CSV.replaceAll(',', '~')}`],
    ['title rows', `Sales, March, all shops\nPrice,in euros,\nExported,2026-03-02\n,,\n${CSV}`],
    ['a title with commas above semicolons', `Sales, March\n${SEMICOLONS}`],
    ['stray spaces', CSV.replaceAll(',', ' , ')],
    ['quotes everywhere', CSV.replace(/[^,\n]+/g, ' "$&"')],
    ['a delimiter at each end', CSV.replace(/.+/g, ',$&,')],
    ['a header in capitals', CSV.replace(/.+/, 'AT,USER_NAME,Price')],
    ['a repeated header', CSV.replace('5\n', '5\n\ufeffat,userName,price\n')],
  ])('%s', async (_, content) => {
    const { events, bad } = await read(content);
    expect({ events, bad }).toEqual({ events: EVENTS, bad: [] });
  });
});

describe('CSV cells', () => {
  test.each([
    [['007', '12'], ',', ['007', '12']],
    [['12345678901234567890', '12'], ',', ['12345678901234567890', '12']],
    [['ada', 'bob', '42'], ',', ['ada', 'bob', '42']],
    [['+4915112345678'], ',', ['+4915112345678']],
    [['192.168.100.200'], ';', ['192.168.100.200']],
    [['20260301'], ',', ['20260301']],
    [['0', '0.5', '1e3', '−2', '', 'n/a'], ',', [0, 0.5, 1000, -2, undefined, 'n/a']],
    [['05.50', '10', '-01.25'], ',', [5.5, 10, -1.25]],
    [['TRUE', 'false'], ',', [true, false]],
    [['1.234'], ',', [1.234]],
    [['"1,234"', '0.5'], ',', [1234, 0.5]],
    [['1.234', '0,5', '1\u00a0000,25'], ';', [1234, 0.5, 1000.25]],
    [['1.234', '0.5'], ';', [1.234, 0.5]],
    [['1,234'], ';', [1.234]],
    [['1,5', '2,5', '3.5'], ';', [1.5, 2.5, '3.5']],
    [['"a ""b"",\nc"', '5" nail', '"Big" Joe'], ',', ['a "b",\nc', '5" nail', '"Big" Joe']],
  ])('%j between %j', async (cells, delimiter, expected) =>
    expect(await column(cells, delimiter)).toEqual(expected),
  );

  test.each([
    ['1.234', ';', 1234],
    ['"1,234"', ',', 1.234],
    ['1,234', '\t', 1.234],
  ])('%s between %j needs --decimal', async (cell, delimiter, withComma) => {
    await expect(column([cell], delimiter)).rejects.toThrow(/column "price".*--decimal/);
    expect(await column([cell], delimiter, { decimal: ',' })).toEqual([withComma]);
  });

  test('a doubtful cell does no harm until it is read', async () => {
    expect((await read('price;build\n5;1.234')).events[0].price).toBe(5);
  });

  test('--text and --number settle a column', async () => {
    expect(await column(['1.10'], ',', { text: ['PRICE'] })).toEqual(['1.10']);
    expect(await column(['08', '10'], ',', { number: ['price'] })).toEqual([8, 10]);
    await expect(column(['1'], ',', { text: ['cost'] })).rejects.toThrow(/--text names "cost"/);
  });

  test('a column keeps its kind from file to file', async () => {
    const { events } = await readAll(['userName\n007\n12', 'USERNAME\n12']);
    expect(events.map((event) => event.userName)).toEqual(['007', '12', '12']);
  });

  test('a value that is a word of the pipeline’s is not a header', async () => {
    expect((await read('kind,n\ncount,1\nprice,2')).events).toHaveLength(2);
  });

  test('a full row above the header is not skipped in silence', async () => {
    expect((await read('ada,bob\nat,price\nt,1')).notes).toEqual([expect.stringMatching(/skipped line 1/)]);
  });

  test('one column may have decimal commas', async () => {
    expect((await read('price\n1,5\n2,5')).events).toEqual([{ price: 1.5 }, { price: 2.5 }]);
  });
});

describe('CSV cells, by what the pipeline does with them', () => {
  const keyed = (key) => events().keyBy(key).combine(count());
  const byPrice = keyed((row) => row.price);
  const summed = events().combine(sum((row) => row.price));
  const timed = (options) => events(options).combine(count());
  const renamed = events()
    .filter(() => false)
    .map((row) => ({ sku: row.price }))
    .keyBy(({ sku }) => `x-${sku}`.toLowerCase())
    .combine(count());

  test.each([
    ['an id', timed({ id: 'price' }), ['1e3', '1000', '1.10', '1.1'], ','],
    ['a plain id', timed({ id: 'price' }), ['1', '2'], ','],
    ['part of an id', timed({ id: (row) => `${row.at}/${row.price}` }), ['1.1', '1.10'], ','],
    ['a key', byPrice, ['12000', '12E3'], ','],
    ['a key with a point', byPrice, ['1001', '1.001', '192.168'], ';'],
    ['a key made in steps', renamed, ['12000', '12E3'], ','],
    ['a padded key', byPrice, ['007', '12'], ','],
    ['a key with a padded fraction', byPrice, ['01.10', '1.1'], ','],
  ])('%s stays text', async (_, pipeline, cells, delimiter) =>
    expect(await column(cells, delimiter, { pipeline })).toEqual(cells),
  );

  test.each([
    ['plain keys', byPrice, ['12', '1,5'], [12, 1.5]],
    ['amounts', summed, ['1,50', '1.000,5'], [1.5, 1000.5]],
    ['amounts that a key is worked out from', keyed((row) => row.price > 5), ['1.000,50'], [1000.5]],
    ['padded amounts', summed, ['05', '10', '05,50'], [5, 10, 5.5]],
    ['dates among counts', timed({ time: 'price' }), ['20260301', '1772373900'], ['20260301', 1772373900]],
    ['small times', timed({ time: 'price' }), ['0', '45000'], [0, 45000]],
    ['times with a unit', timed({ time: 'price', timeUnit: 's' }), ['46082'], [46082]],
  ])('%s are typed', async (_, pipeline, cells, expected) =>
    expect(await column(cells, ';', { pipeline })).toEqual(expected),
  );

  test('padded amounts are told from padded keys, in every file', async () => {
    const pipeline = events()
      .keyBy((row) => row.userName.trim())
      .combine({ a: sum((row) => row.price), b: sum((row) => row.count) });
    const all = await readAll(Array(2).fill('userName,price,count\n007,05,01'), { pipeline });
    expect(all.events).toEqual(Array(2).fill({ userName: '007', price: 5, count: 1 }));
  });

  test('a key keeps its spelling after its column was typed', async () => {
    const all = await readAll(['price\n12000', 'price\n12E3'], { pipeline: byPrice });
    expect(all.events[1]).toEqual({ price: '12E3' });
    const long = `at,price\n${`${'t'.repeat(1000)},12000\n`.repeat(1200)}t,12E3`;
    const prices = (await read(long, { pipeline: byPrice })).events.map(({ price }) => price);
    expect(prices.slice(-2)).toEqual([12000, '12E3']);
  });

  test.each(['price', (row) => row.price])('spreadsheet days are no time (%#)', (time) =>
    expect(column(['46082'], ',', { pipeline: timed({ time }) })).rejects.toThrow(/spreadsheet.*--time-unit/),
  );

  test('with no pipeline, spellings that merge are told', async () => {
    expect((await read('price\n1.10\n1.1')).notes).toEqual([
      expect.stringMatching(/"1.10" and "1.1".*--text/),
    ]);
  });
});

test('piped JSON Lines are read as they come', async () => {
  const pipe = new PassThrough();
  const stdin = vi.spyOn(process, 'stdin', 'get').mockReturnValue(pipe);
  const batches = readFiles(['-']);
  for (const [text, expected] of [
    ['{"at":1}\n{"at":"a line that is cut', [{ at: 1 }]],
    ['"}\n', [{ at: 'a line that is cut' }]],
  ]) {
    pipe.write(text);
    expect((await batches.next()).value.events).toEqual(expected);
  }
  await batches.return();
  stdin.mockRestore();
});

describe('bad rows', () => {
  test.each([
    ['at,price\n"a\nb",1\nc\nd,2,3\n"e,4\nf,5\nTotal,6', [2, 7], [4, 5, 6, 8]],
    ['{"at":\n{"at":1}\n\noops\n{"at":2}', [2, 5], [1, 4]],
    ['[\n {"at":1},\n {"at":x},\n {"at":\n 2}\n]', [2, 4], [3]],
    [Buffer.concat([Buffer.from('at\néé\n'), Buffer.from('é\nb', 'latin1')]), [2, 4], [3]],
  ])('have their line in %j', async (content, goodLines, badLines) => {
    const { lines, bad } = await read(content);
    expect([lines, bad.map(({ line }) => line)]).toEqual([goodLines, badLines]);
  });
});

describe('whole files', () => {
  const cyrillic = Buffer.from('at\n\xcf\xf0\xe8\xe2\xe5\xf2', 'latin1');

  test.each([
    [cyrillic, /file0: .*cannot be told.*--encoding/],
    ['2026-03-01,ada,5\n2026-03-02,bob,6', /no header row/],
    ['at,Price,PRICE\nt,1,2', /file0:1: more than one column could be "price"/],
    ['[\n{"at":1},\n{"at":2}', /file0:3: the file ends in the middle/],
    ['[\n{"at":1}\n{"at":2}]', /file0:3: .*lacks a comma/],
    [gzipSync(CSV).subarray(0, 30), /gzip data is cut short/],
    ['PK\x03\x04', /Excel workbook/],
  ])('are refused with the fix (%#)', (content, message) => expect(read(content)).rejects.toThrow(message));

  test('--encoding settles a code page, and an assumed one is told', async () => {
    expect((await read(cyrillic, { encoding: 'cp1251' })).events).toEqual([{ at: 'Привет' }]);
    const { events, notes } = await read(Buffer.from('at\n\x805', 'latin1'));
    expect([events, notes]).toEqual([[{ at: '€5' }], [expect.stringMatching(/windows-1252.*--encoding/)]]);
  });

  test.each(['£ukasz', 'Dvoøák', 'Jiøí', 'm³ody', 'Bucureºti'])('%s is not Western', (word) =>
    expect(read(Buffer.from(`at\n${word}`, 'latin1'))).rejects.toThrow(/cannot be told.*--encoding/),
  );

  test.each(['Søren', '£5', 'Sales (£m)', '5 m³', 'nºpedido', '¿Qué?', 'crème brûlée', 'Þórður'])(
    '%s is Western',
    async (at) => expect((await read(Buffer.from(`at\n${at}`, 'latin1'))).events).toEqual([{ at }]),
  );

  test('an empty file has no rows', async () => expect((await read('')).events).toEqual([]));

  const many = Array.from({ length: 12_000 }, (_, price) => ({
    userName: `${'語😀'.repeat(40)}"\n${price}`,
    price,
  }));
  const csv = many.map(({ userName, price }) => `"${userName.replace('"', '""')}",${price}\n`).join('');
  test.each([
    ['CSV', `userName,price\n${csv}`.replaceAll('\n', '\r\n'), 24_000],
    ['JSON Lines', gzipSync(many.map((event) => JSON.stringify(event)).join('\r\n')), 12_000],
    ['an array on one line', JSON.stringify(many), 1],
  ])('%s reads the same across chunks', async (_, content, lastLine) => {
    const { events, lines, bad } = await read(content);
    expect([JSON.stringify(events) === JSON.stringify(many), lines.at(-1), bad]).toEqual([
      true,
      lastLine,
      [],
    ]);
  });
});
