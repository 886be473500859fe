import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import {
  approxDistinct,
  coGroupByKey,
  combiner,
  count,
  distinct,
  events,
  fixed,
  latest,
  sum,
} from '../../lib/index.ts';
import { runOn, saved } from './reading.ts';

/** A table with the column `v`, and `n` of 10, 20 and so on. */
const table = (cells, delimiter = ',') =>
  saved(
    ['n', ...cells].map((cell, row) => (row ? `${row}0${delimiter}${cell}` : `n${delimiter}v`)).join('\n'),
  );

async function check(define, path, panes, notes = [], options = {}) {
  const expected = { panes, rejected: [], notes: notes.map((note) => expect.stringMatching(note)) };
  expect(await runOn(define, path, options)).toEqual(expected);
}

const one = (value) => [[null, value]];
const keys = (...all) => all.map((key) => [key, 1]);
const byV = () =>
  events()
    .keyBy((row) => row.v)
    .combine(count());

/** Its text has the test's, as a pipeline's file would. */
function passing(test) {
  const define = () =>
    events()
      .filter(test)
      .combine(sum((row) => row.n));
  return Object.assign(define, { toString: () => `[${test}, (row) => row.n]` });
}

describe('nulls', () => {
  const usage = () => events({ id: 'v' }).combine({ calls: count(), units: sum((row) => row.n) });

  test.each([
    ['NULL', [/"NULL" in the column "v".*--null/]],
    ['"NULL"', [/--null/]],
    ['None', [/--null/]],
    ['-', [/--null/]],
    ['<NA>', [/--null/]],
    ['\\N', []],
  ])('%s is no id', (word, notes) =>
    check(usage, table(['a', word, word, word, 'b']), one({ calls: 5, units: 150 }), notes),
  );

  test('--null has the last word', async () => {
    await check(usage, table(['NULL', 'NULL', '?', '?']), one({ calls: 3, units: 80 }), [], { null: ['?'] });
    await check(byV, table(['NULL', '""', '', 'a']), keys('', 'NULL', 'a', null), [], { null: [''] });
  });

  test('two kinds of blank are told of', () =>
    check(byV, table(['a', '""', '']), [['', 2], ...keys('a')], [/empty cell in the column "v".*--null ''/]));

  test('a key in quotes is text, and so is one in a --text column', async () => {
    await check(byV, table(['"NULL"', 'Null', 'NULL']), keys('NULL', 'Null', null), [/--null/]);
    await check(byV, table(['NULL', '\\N']), keys('NULL', null), [], { text: ['v'] });
  });

  test.each([
    [(row) => row.v !== 'NULL', 'NULL'],
    [(row) => row.v !== '\\N', '\\N'],
  ])('stay text for %s', (test, word) => check(passing(test), table([word, 'a']), one(20)));
});

describe('booleans', () => {
  test.each([
    [(row) => row.v, ['t', 'f'], 10, []],
    [(row) => !row.v, ['f', 'f'], 30, []],
    [(row) => row.v === 't', ['t', 'f'], 10, []],
    [(row) => row.v !== 'f', ['t', 'f'], 10, []],
    [(row) => row.v, ['Y', 'N'], 10, [/"v" as true and false.*--text/]],
    [(row) => row.v === 'no', ['yes', 'no'], 20, []],
    [(row) => row.v === false, ['1', '0'], 20, [/true and false/]],
    [(row) => row.v === 0, ['1', '0'], 20, []],
    [(row) => row.v, ['1', '0'], 10, []],
    [(row) => row.v, ['on', 'off'], 10, [/true and false/]],
    [(row) => !row.v, ['WAHR', 'FALSCH'], 20, [/true and false/]],
    [(row) => row.v === true, ['Oui', 'Non'], 10, [/true and false/]],
    [(row) => row.v, ['true', '0', 'no', 'Y'], 50, [/true and false/]],
    [(row) => row.v === 'off', ['on', 'off'], 20, []],
  ])('%s on %j', (test, cells, total, notes) => check(passing(test), table(cells), one(total), notes));

  test.each([
    [(row) => row.v, ['true', 'false'], 30, true],
    [(row) => row.v === true, ['yes', 'no'], undefined, true],
    [(row) => row.v !== false, [1, 0], 30, true],
    [(row) => row.v, [true, 'false'], 30, true],
    [(row) => row.v, [1, 0], 10, false],
    [(row) => row.v === 'true', ['true', 'false'], 10, false],
  ])('in JSON stay as they are, for %s on %j', async (test, values, total, isTold) => {
    const path = saved(values.map((v, row) => JSON.stringify({ n: 10 * (row + 1), v })).join('\n'));
    await check(passing(test), path, total ? one(total) : [], isTold ? [/field "v" alike.*--boolean/] : []);
    if (isTold) await check(passing(test), path, one(10), [], { boolean: ['v'] });
  });

  test.each([[['NO']], [['N', 'S']], [['off', 'on']]])(
    '%j are keys, past a filter for blanks',
    async (words) => {
      const byCode = () =>
        events()
          .filter((row) => row.v)
          .keyBy((row) => row.v)
          .combine(count());
      await check(byCode, table([...words, '']), keys(...words));
      await check(byCode, saved(words.map((v) => JSON.stringify({ v })).join('\n')), keys(...words));
    },
  );

  test('are flags even if they are a part of the id or the key', async () => {
    const paid = (options, key) => () =>
      events(options)
        .filter((row) => row.v)
        .keyBy(key)
        .combine(count());
    await check(
      paid({ id: (row) => [row.n, row.v].join() }, () => 'a'),
      table(['yes', 'no']),
      keys('a'),
      [/true and false/],
    );
    await check(
      paid({}, (row) => `${row.v}`),
      table(['t', 'f']),
      keys('true'),
    );
  });

  test('t and f are, even if few rows use them', () => {
    const cells = Array.from({ length: 1000 }, (_, row) => (row === 502 ? 't' : 'f'));
    return check(
      passing((row) => (row.n === 5020 || row.n === 5030) && row.v),
      table(cells),
      one(5030),
    );
  });

  test('as keys, only t and f together are', async () => {
    await check(byV, table(['t', 'f']), keys(false, true), [/true and false/]);
    await check(byV, table(['f']), keys('f'));
    await check(byV, table(['1', '0']), keys(0, 1));
    await check(byV, table(['y', 'n']), keys('n', 'y'));
  });
});

describe('a spelling that a number would lose', () => {
  const VERSIONS = ['1.1', '1.10', '1.2'];

  test.each([
    [(row) => row.v === '1.10', VERSIONS, 20],
    [(row) => row.v !== '1.10', VERSIONS, 40],
    [(row) => ['200', '204'].includes(row.v), ['200', '500'], 10],
    [(row) => /\.10$/.test(row.v), VERSIONS, 20],
    [(row) => row.v === 1.1, VERSIONS, 30],
    [(row) => row.v > 500, ['"1,000.00"', '2.50'], 10],
    [(row) => row.n + row.v > 30, ['1.50', '30.50'], 20],
  ])('in the filter %s', async (test, cells, total) => {
    const { panes, rejected } = await runOn(passing(test), table(cells));
    expect([panes, rejected]).toEqual([one(total), []]);
  });

  test('is not told of if the steps after a join only add it up', async () => {
    const path = saved('kind,v\nclick,\norder,40.00\norder,12.50');
    const joined = (finish) => () => {
      const all = events();
      const side = (kind) => all.filter((row) => row.kind === kind).keyBy(() => 'ann');
      const join = coGroupByKey({ clicks: side('click'), orders: side('order') }, fixed('1h'));
      return finish(join.flatMap(({ clicks, orders }) => clicks.map(() => orders.map((order) => order.v))));
    };
    const add = (amounts) => amounts.reduce((a, b) => a + b, 0);
    await check(
      joined((each) => each.map(add)),
      path,
      [['ann', 52.5]],
    );
    await check(
      joined((each) => each.keyBy(() => 'ann').combine(sum(add))),
      path,
      [['ann', 52.5]],
    );
    const told = [/"40.00" in the column "v"/];
    await check(
      joined((each) => each),
      path,
      [['ann', [40, 12.5]]],
      told,
    );
    await check(
      joined((each) => each.map((amounts) => amounts.join(' '))),
      path,
      [['ann', '40 12.5']],
      told,
    );
  });

  test('is kept in a key that is a part of it', () => {
    const byMinor = () =>
      events()
        .keyBy((row) => String(row.v).split('.')[1])
        .combine(count());
    return check(byMinor, table(VERSIONS), keys('1', '10', '2'));
  });

  test('is looked for without disturbing a filter that remembers', () => {
    const seen = new Set();
    const isNew = (row) => !seen.has(row.v) && seen.add(row.v);
    return check(passing(isNew), table(['1.50', '2.50', '1.50']), one(30));
  });

  test('is kept apart by distinct', async () => {
    await check(() => events().combine(distinct((row) => row.v)), table(VERSIONS), one(3));
    await check(() => events().combine(approxDistinct((row) => row.v)), table(['12E3', '12000']), one(2));
  });

  test('is kept in the keys of a join', async () => {
    const joined = () => {
      const all = events();
      const side = (n) => all.filter((row) => row.n === n).keyBy((row) => row.v);
      return coGroupByKey({ a: side(10), b: side(20) }, fixed('1m')).map(({ a, b }) => a.length + b.length);
    };
    await check(joined, table(VERSIONS), keys('1.1', '1.10'));
  });

  test('is told of when it reaches the result', async () => {
    const note = /"1.10" .*the column "v" .*--text/;
    const last = () =>
      events({ time: 'n' })
        .filter((row) => row.v > 1)
        .combine(latest((row) => row.v));
    await check(last, table(['1.10']), one(1.1), [note]);
    await check(last, table(['1.10']), one('1.10'), [], { text: ['v'] });
    await check(last, table(['1.10']), one(1.1), [], { number: ['v'] });
    await check(() => events().groupByKey(), table(['1.10']), one([{ n: 10, v: 1.1 }]), [note]);
    const both = () =>
      events()
        .keyBy((row) => row.v)
        .combine(sum((row) => row.v));
    await check(both, table(['1.10', '1.1']), [[1.1, 2.2]], [note]);
  });

  test('is no news in an amount', async () => {
    const spend = () => events().combine({ all: sum((row) => row.v), last: latest((row) => row.v) });
    await check(spend, table(['1.50']), one({ all: 1.5, last: 1.5 }));
    await check(() => events().combine(sum((row) => row.v * 2)), table(['1,50', '2,00'], ';'), one(7));
  });

  test('does not split a key that an earlier file had', () =>
    check(byV, [table(['12000']), table(['12000', '12E3'])], [[12000, 2], ...keys('12E3')]));

  test('a schema says what a column is', async () => {
    const checked = () =>
      events({ schema: z.object({ n: z.string(), v: z.boolean() }) })
        .keyBy((row) => [row.n, row.v])
        .combine(count());
    await check(checked, table(['1', '0']), keys(['10', true], ['20', false]), [
      /"n" as text/,
      /"v" as true/,
    ]);
  });

  test('one amount in quotes among others is a bad row', async () => {
    const { rejected } = await runOn(
      passing(() => true),
      saved('{"n":"1"}\n{"n":2}'),
    );
    expect(rejected).toEqual([expect.stringMatching(/^1: /)]);
  });
});

describe('numbers in quotes in JSON, which the pipeline takes as text', () => {
  const rows = () => saved('{"v":"200","n":10}\n{"v":"500","n":20}\n{"v":"0","n":40}');
  const NOTE = /field "v" has numbers in quotes.*--number/;

  test.each([
    [(row) => row.v !== 500, 70, [NOTE]],
    [(row) => row.v, 70, [NOTE]],
    [(row) => row.v !== '500', 50, []],
    [(row) => row.v === '500', 20, []],
    [(row) => row.v > 200, 20, []],
    [(row) => typeof row.v === 'string', 70, []],
    [(row) => row.v.length === 3, 30, []],
  ])('in the filter %s', (test, total, notes) => check(passing(test), rows(), one(total), notes));

  test('are not tried on a step that remembers', async () => {
    const seen = {};
    const once = (row) => {
      const rows = [];
      if (!seen[row.v]) rows.push(row);
      seen[row.v] = true;
      return rows;
    };
    await check(() => events().flatMap(once).combine(count()), rows(), one(3));
  });

  test('are tried on one that changes only its own variables', () => {
    const twice = (row) => {
      const rows = [row];
      rows.push(row);
      return rows;
    };
    const total = () =>
      events()
        .flatMap(twice)
        .combine(sum((row) => row.v));
    return check(total, rows(), one(1400), [/read the text in the field "v" as numbers/]);
  });

  test('in a sum of two', () => {
    const both = () => events().combine(sum((row) => Number(row.a + row.b)));
    return check(both, saved('{"a":"10","b":"5"}'), one(105), [/"a" has numbers/, /"b" has numbers/]);
  });

  test('in a combiner that adds them, and not in a key', async () => {
    const add = (total, row) => total + row.v;
    const adding = () => events().combine(combiner({ create: () => 0, add, merge: (a, b) => a + b }));
    expect((await runOn(adding, rows())).notes).toEqual([expect.stringMatching(NOTE)]);
    await check(adding, rows(), one(700), [], { number: ['v'] });
    await check(byV, rows(), keys('0', '200', '500'));
  });
});

describe('what the pipeline takes, but not as it means to', () => {
  const AS_NUMBERS = /column "v" has numbers among.*--number/;

  test.each([
    [(row) => row.v !== 200, ['200', '000'], 30, [AS_NUMBERS], { number: ['v'] }, 20],
    [(row) => row.v !== 200, ['200', 'lost', 'lost'], 60, [AS_NUMBERS], { number: ['v'] }, 50],
    [(row) => row.v !== 200, ['200', '000'], 30, [AS_NUMBERS], { text: ['v'] }, 30],
    [
      (row) => row.v,
      ['SPRING', 'None'],
      30,
      [/"None" in the column "v".*--null None/],
      { null: ['None'] },
      10,
    ],
    [(row) => row.v !== null, ['a', ''], 30, [/empty cell in the column "v".*--null ''/], { null: [''] }, 10],
    [(row) => row.v !== null, ['7', ''], 30, [/empty cell/], { null: [''] }, 10],
    [(row) => (row.v ?? 'x') !== 'x', ['a', ''], 30, [/empty cell/], { null: [''] }, 10],
    [(row) => row.v, ['a', ''], 10, [], {}, 10],
    [(row) => row.v === null || row.v === 'a', ['a', ''], 10, [/empty cell/], { null: [''] }, 30],
    [(row) => row.v !== '', ['a', ''], 10, [], {}, 10],
    [(row) => row.v !== 'US', ['US', 'NA'], 20, [], {}, 20],
    [(row) => row.v && row.v !== 'NA', ['US', 'NA'], 10, [], {}, 10],
  ])('%s on %j', async (test, cells, total, notes, flags, flaggedTotal) => {
    await check(passing(test), table(cells), one(total), notes);
    await check(passing(test), table(cells), one(flaggedTotal), [], flags);
  });

  test.each([
    [(row) => !row.isTest, '{"n":1,"is_test":true}', [/"isTest".*"is_test"/]],
    [(row) => !row.user?.name, 'n,user.name\n1,ann', [/"user".*event\["user\.name"\]/]],
    [(row) => row.isTest ?? row.is_test, '{"n":1,"is_test":true}', []],
    [(row) => !row.isTest, '{"n":1}', []],
    [
      (row) => row.source !== 's',
      '{"source":"s","detail-type":"t","detail":{"n":1}}',
      [/"source".*envelopes: false/],
    ],
    [(row) => row.v !== null, '{"n":1}\n{"n":0,"v":2}', [/lack the field "v".*!= null/]],
    [(row) => !(row.v < 5), '{"n":1}\n{"n":0,"v":2}', []],
    [(row) => row.v !== 1, '{"n":1}\n{"n":0,"v":2}', []],
  ])('%s on %j', (test, content, notes) => check(passing(test), saved(content), one(1), notes));

  test('in a wrapper', async () => {
    const paid = () =>
      events({ unwrap: (body) => body.batch })
        .filter((row) => row.paid)
        .combine(count());
    const { notes } = await runOn(paid, saved('{"batch":[{"paid":"false"}]}'));
    expect(notes).toEqual([expect.stringMatching(/field "paid" alike/)]);
  });

  test('is looked for without disturbing a step whose memory is out of sight', () => {
    const seen = new Set();
    const isNew = (value) => !seen.has(value) && seen.add(value);
    return check(
      passing((row) => isNew(row.n)),
      saved('{"n":1}\n{"n":1}'),
      one(1),
    );
  });
});

test('a log’s dash does not keep its other numbers in quotes from being read', async () => {
  const { panes, rejected } = await runOn(
    passing(() => true),
    saved('{"n":"1"}\n{"n":"-"}\n{"n":"2"}'),
  );
  expect([panes, rejected]).toEqual([one(3), [expect.stringMatching(/^2: /)]]);
});

describe('quotes', () => {
  const SEARCHES = ['boots', '"red shoes', 'hat', 'scarf', 'monitor 27"'];

  test.each([
    ['\t', []],
    ['|', []],
    [',', [/quote on line 3 for text.*--quoting/]],
    [';', [/--quoting/]],
  ])('that would swallow rows between %j are text', (delimiter, notes) =>
    check(byV, table(SEARCHES, delimiter), keys(...SEARCHES.toSorted()), notes),
  );

  test.each([
    ['in the first column', `v\tw\n${SEARCHES.map((search) => `${search}\tx\n`).join('')}`],
    ['in the only column', `v\n${SEARCHES.join('\n')}`],
  ])('are text %s', (_, content) => check(byV, saved(content, 'a.tsv'), keys(...SEARCHES.toSorted())));

  test.each([
    ['a file that does not quote', ['"a b"', 'a b', '5" nail'], ['"a b"', '5" nail', 'a b'], []],
    ['one that is never closed', ['"a', 'b'], ['"a', 'b'], []],
    ['one on the last line', ['b', '"a'], ['"a', 'b'], []],
    ['a spreadsheet', ['"a\nb"', '"c, d"', '"5"" nail"'], ['5" nail', 'a\nb', 'c, d'], []],
    ['a doubtful file', ['"a b"'], ['a b'], [/quotes off "a b" in the column "v".*--quoting none/]],
    ['a doubtful comma', ['"a, b"', 'NULL, c'], ['NULL, c', 'a, b'], [/quotes off/]],
    ['paths', ['C:\\temp\\', 'D:\\data'], ['C:\\temp\\', 'D:\\data'], []],
    ['doubtful paths', ['C:\\temp'], ['C:\\temp'], [/column "v" for text.*--quoting escapes/]],
  ])('between tabs, in %s', (_, cells, expected, notes) =>
    check(byV, table(cells, '\t'), keys(...expected), notes),
  );

  test.each([
    [['"C:\\a,b\\"', '"c"'], ['C:\\a,b\\', 'c'], []],
    [['"{""a"":""\\""""}"'], ['{"a":"\\""}'], []],
    [['"12 High St\nFlat 4, Leeds"'], ['12 High St\nFlat 4, Leeds'], []],
    [['"27\\""', '"a,b"'], ['27"', 'a,b'], []],
    [['"a,\\\\b"'], ['a,\\\\b'], [/column "v".*--quoting backslash/]],
  ])('between commas: %j', (cells, expected, notes) => check(byV, table(cells), keys(...expected), notes));

  test.each([
    [',', ['"red shoes', 'b, c', 'monitor 27"'], /lines 2 to 4 for one row.*--quoting none/],
    ['\t', ['boots', '"red shoes', 'a\tb', 'monitor 27"'], /lines 3 to 5 for one row/],
  ])('that may have swallowed rows between %j are told of', async (delimiter, cells, note) =>
    expect((await runOn(byV, table(cells, delimiter))).notes).toEqual([expect.stringMatching(note)]),
  );

  test('--quoting has the last word', async () => {
    await check(byV, table(['"a\n2\tb"'], '\t'), keys('a\n2\tb'), [], { quoting: 'double' });
    await check(byV, table(['"a"']), keys('"a"'), [], { quoting: 'none' });
    await check(byV, table(['a\\,b']), keys('a,b'), [], { quoting: 'escapes' });
  });

  test.each([
    ['\t', SEARCHES, SEARCHES],
    [',', ['"27\\""', 'b'], ['27"', 'b']],
  ])('are told past the first megabyte between %j', async (delimiter, cells, expected) => {
    const filler = 'x'.repeat(2000);
    const { panes } = await runOn(byV, table([...Array(600).fill(filler), ...cells], delimiter));
    expect(panes).toEqual([...keys(...expected.toSorted()), [filler, 600]]);
  });
});

describe('rows of totals', () => {
  const total = () => events().combine(sum((row) => row.n));
  const TOTALS = /row of totals/;

  test.each([
    ['a,x,10\nb,x,25\n,Summe,35', [4]],
    ['a,x,10\na,y,25\na Total,,35\nb,x,1\nb Total,,1\nGrand Total,,36', [4, 6, 7], 36],
    ['Total,x,10\nColgate Total,,25', []],
    ['Shell,x,10\nAcme Total,,10\nBP,x,15', []],
    ['Shell,x,10\nTotal,,10\nBP,x,15', []],
    ['a,x,10\na Total,,10\nb,x,25', [3]],
    ['Acme Total,x,5\nShell,x,5\nAcme Total,,10\nBP,x,15', []],
    ['a,x,35\nSumme,,35', [3]],
    ['Shell,2026-03-01 10:00,25\nTotal,2026-03-01 10:05,10', []],
    ['Shell,2026-03-01 10:00,35\nTotal,2026-03-01 10:05,35', [3]],
  ])('with a label are rejected in %j', async (rows, lines, value = 35) =>
    expect(await runOn(total, saved(`who,what,n\n${rows}\n`))).toEqual({
      panes: one(value),
      notes: [],
      rejected: lines.map((line) => expect.stringMatching(new RegExp(`^${line}: .*${TOTALS.source}`))),
    }),
  );

  test('are rejected at the end of a long file', async () => {
    const { panes, rejected } = await runOn(
      total,
      saved(`who,n\n${`${'a'.repeat(30)},1\n`.repeat(40_000)}Total,40000\n`),
    );
    expect([panes, rejected]).toEqual([one(40_000), [expect.stringMatching(/^40002: .*totals/)]]);
  });

  test.each([
    ['who;n\na;1,5\nb;2\nc;0,25\n;3,75', 7.5, [/line 5 .*totals/]],
    ['who,n\na,1\nb,2\nc,4\nall,7', 14, [/line 5 .*totals/]],
    ['who,n\na,10\nb,20\nc,30', 60, []],
    [`at,n,m\n${'2026-03-01 10:00,1,5\n'.repeat(3)}2026-03-01 10:05,3,15`, 6, []],
    ['day,who,n\n2026-03-01,a,10\n2026-03-01,b,5\n2026-03-01,b,15\n2026-03-01,,30', 60, []],
  ])('with none may be chance, so %j counts', (content, value, notes) =>
    check(total, saved(content), one(value), notes),
  );
});

describe('--columns', () => {
  const columns = ['n', 'v'];
  test.each(['1,a\n2,b', '1;a\n2;b', '1 a\n2 b', 'N,V\n1,a\n2,b'])('names those of %j', (content) =>
    check(byV, saved(content), keys('a', 'b'), [], { columns }),
  );

  test('tells of a header with other names, which counts as a row', () =>
    check(byV, saved('units,who\n1,a'), keys('a', 'who'), [/line 1 for a row/], { columns }));

  test('of the wrong number is told', async () =>
    expect((await runOn(byV, saved('1,a,x'), { columns })).rejected).toEqual([
      expect.stringMatching(/^1: it has 3 cells, but --columns has 2/),
    ]));

  test('is named when a row that may be data is taken for the header', () =>
    check(byV, saved('1772366400,v\n1772366401,a'), keys('a'), [/line 1 for the header.*--columns/]));

  test('is named when nothing shows that a row of words is a header', async () => {
    const rows = () => events().combine(count());
    await check(rows, saved('ann,red\nbob,blue\ncy,red'), one(2), [/line 1 for the header.*--columns/]);
    await check(rows, saved('who,age\nbob,7\ncy,8'), one(2));
  });

  test('a header may be a comment', () => check(byV, saved('# made today\n# n,v\n1,a'), keys('a')));
});

test('a second header in another order is told of', () =>
  check(byV, saved('n,v\n1,a\nV,N\nb,2'), keys('2', 'N', 'a'), [/line 3 for a row.*split the file/]));

test('--delimiter says that a file is a table, whatever it starts with', () =>
  check(byV, saved('[n];v\n1;a'), keys('a'), [], { delimiter: ';' }));

test('a byte-order mark overrides --encoding, with a word', () =>
  check(byV, saved('\ufeffn,v\n1,é'), keys('é'), [/utf-8.*--encoding/], { encoding: 'windows-1252' }));

test.each([
  ['[1,"a"]\n[2,"b"]\n', 4, [/each value in its arrays/]],
  ['[1,2,3]\n', 3, []],
  ['[\n1,\n2\n]\n', 2, []],
  ['[{"a":1},{"a":2}]\n[{"a":3},{"a":4}]\n', 4, []],
  ['{"a":1}\n{"a":2}\n{"rows":2}\n', 3, [/^line 3 has fields such as "rows".*footer/]],
  ['{"a":1}\n{"a":2}\n{"a":2,"b":1}\n', 3, []],
  ['{"a":1}\n{"b":2}\n{"c":2}\n', 3, []],
])('a pipeline that only counts is told of what may be no event in %j', (content, total, notes) =>
  check(() => events().combine(count()), saved(content, 'a.jsonl'), one(total), notes),
);
