import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { buildSync } from 'esbuild';
import { describe, expect, test } from 'vitest';
import { readFiles } from '../../lib/input/files/index.ts';
import { readRequest } from '../../lib/input/http/request.ts';
import { parseMessage } from '../../lib/input/message.ts';
import { saved } from './reading.ts';

const fromMessage = (body) => parseMessage(body, {}).map((item) => item.event ?? item.text);

async function fromFile(content) {
  const [events, bad] = [[], []];
  for await (const block of readFiles([saved(content)])) {
    for (const event of block.events) events.push(event);
    bad.push(...block.bad.map(({ text }) => text));
  }
  return [...events, ...bad];
}

const fromRequest = (body) => readRequest(Buffer.from(body), 10_000).messages.flatMap(fromMessage);

describe.each([
  ['a file', fromFile],
  ['a gzipped file', (text) => fromFile(gzipSync(text))],
  ['a request', fromRequest],
  ['a request gzipped twice', (text) => fromRequest(gzipSync(gzipSync(text)))],
  ['a message', fromMessage],
  ['a message in base64 of gzip', (text) => fromMessage(gzipSync(text).toString('base64'))],
])('records with nothing between, in %s', (_, read) => {
  const EVENTS = [{ a: '}{"' }, { a: [{}, {}] }, { a: 3 }];
  const [a, b, c] = EVENTS.map((event) => JSON.stringify(event));

  test.each([
    ['on one line', a + b + c],
    ['with spaces', `${a} ${b}\t${c}\n`],
    ['on some lines', `${a}\n${b}${c}`],
    ['as arrays', `[${a}][${b},${c}]`],
    ['pretty-printed', EVENTS.map((event) => JSON.stringify(event, null, 1)).join('')],
  ])('%s', async (_, text) => expect(await read(text)).toEqual(EVENTS));

  test.each([
    [`${c}{"a":x}${c}`, '{"a":x}'],
    [`${c}{"a":{"b":1}${c}`, '{"a":{"b":1}'],
    [`${c}${c}{"a":`, '{"a":'],
  ])('a bad one costs only itself: %s', async (text, bad) => {
    const items = await read(text);
    expect([items.filter((item) => item !== bad), items.length]).toEqual([[{ a: 3 }, { a: 3 }], 3]);
  });
});

test('a long line of records is read in pieces', async () => {
  const many = Array.from({ length: 9000 }, (_, n) => ({
    n,
    text: '}{'.repeat(n % 3000 === 0 ? 50_000 : 3),
  }));
  const events = await fromFile(many.map((event) => JSON.stringify(event)).join(''));
  expect(JSON.stringify(events) === JSON.stringify(many)).toBe(true);
});

test('a small message that inflates to millions of values is rejected unread', () => {
  const body = gzipSync(`{"a":[${'{},'.repeat(2_000_000)}{}]}`).toString('base64');
  expect(parseMessage(body, {})).toEqual([
    { text: body, reason: expect.stringMatching(/limit of 2,097,152 values/) },
  ]);
});

test('a CSV row’s JSON keeps the digits of its cells', async () => {
  for await (const { sent } of readFiles([saved('a;b;c;d;e\n1,50;1.000,0;12E3;\\N;x\n')])) {
    expect(sent(0)).toBe('{"a":1.50,"b":1000,"c":12E3,"d":null,"e":"x"}');
  }
  expect.assertions(1);
});

test('no function’s bundle has the readers of files, Parquet’s among them', () => {
  const root = join(import.meta.dirname, '../..');
  const { inputs } = buildSync({
    absWorkingDir: root,
    entryPoints: ['lib/index.ts', ...readdirSync(join(root, 'functions')).map((name) => `functions/${name}`)],
    ...{ bundle: true, format: 'esm', packages: 'external', outdir: 'unused', write: false, metafile: true },
  }).metafile;
  const reached = Object.values(inputs).flatMap(({ imports }) => imports.map(({ path }) => path));
  expect(reached).toContain('lib/input/packed.ts');
  expect(reached.filter((path) => /parquet|input\/files/.test(path))).toEqual([]);
});
