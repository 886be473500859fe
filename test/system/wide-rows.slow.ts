// Rows near and over the limits, through `mullion run` in a 512 MB heap.

import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { savedFolder } from '../input/reading.ts';

const root = join(import.meta.dirname, '../..');
const tsx = pathToFileURL(createRequire(import.meta.url).resolve('tsx')).href;
const PIPELINE = `import { count, events } from 'mullion';
export default events({ time: 'at' }).combine(count());`;

function run(content) {
  const cwd = savedFolder({ 'count.ts': PIPELINE, rows: content });
  const args = [
    '--max-old-space-size=512',
    '--import',
    tsx,
    join(root, 'bin/mullion.ts'),
    'run',
    'count.ts',
    'rows',
  ];
  const { status, stdout, stderr } = spawnSync(process.execPath, args, { cwd, encoding: 'utf8' });
  return { status, counted: stdout === '' ? 0 : JSON.parse(stdout).value, stderr };
}

const AT = 1772366400;
const OK = `{"at":${AT}}`;
const wide = (values, value = '{}') => `{"at":${AT},"x":[${`${value},`.repeat(values)}0]}`;
const long = (characters) => `{"at":${AT},"x":"${'語'.repeat(characters)}"}`;
const lines = (row) => `${OK}\n${row}\n${OK}\n`;
const csv = (cell) => `at,x\n${AT},a\n${AT},${cell}\n${AT},b\n`;
const sns = (Message) => JSON.stringify({ Type: 'Notification', TopicArn: 't', Message });
const VALUES = 'limit of 2,097,152 values';
const LENGTH = 'limit of 32 MiB';

test.each([
  ['JSON Lines', () => lines(wide(1e7)), 2, VALUES],
  ['a first line', () => `${wide(1e7)}\n${OK}\n${OK}`, 1, VALUES],
  ['an array', () => `[\n${OK},\n${wide(1e7)},\n${OK}\n]`, 3, VALUES],
  ['joined records', () => OK + wide(1e7) + OK, 1, VALUES],
  ['an envelope', () => lines(sns('1\n'.repeat(1e7))), 2, VALUES],
  ['deep nesting', () => lines('['.repeat(1e7) + ']'.repeat(1e7)), 2, VALUES],
  ['a log export', () => lines(wide(1e7)).replace(/^\{/gm, '2026-03-01T12:00:00.000Z {'), 2, VALUES],
  ['a long line', () => gzipSync(lines(long(5e7)), { level: 1 }), 2, LENGTH],
  ['a long item', () => `[\n${OK},\n${long(4e7).replace('語"', '\\"}]"')},\n${OK}\n]`, 3, LENGTH],
  ['CSV cells', () => csv(','.repeat(3e7)), 3, 'limit of 20,000 cells'],
  ['quoted CSV cells', () => csv('"",'.repeat(1e7)), 3, 'limit of 20,000 cells'],
  ['a long CSV cell', () => csv('x'.repeat(6e7)), 3, LENGTH],
])('a row that is too big costs only itself, in %s', (_, content, line, limit) =>
  expect(run(content())).toEqual({
    status: 1,
    counted: 2,
    stderr: expect.stringMatching(new RegExp(`^rows:${line}: .*${limit}`, 'm')),
  }),
);

test.each([
  ['a header', () => `${'a,'.repeat(1e7)}at\n1`, 1, 'limit of 20,000 cells'],
  ['an array that is cut short', () => `[\n${OK},\n${long(4e7).slice(0, -2)}`, 3, 'ends in the middle'],
  ['an open quote', () => csv(`"${'1,a\n'.repeat(1e7)}`), 3, `${LENGTH}.*--quoting`],
  [
    'Parquet',
    () => readFileSync(join(root, 'test/input/exports/wide.parquet')),
    1,
    'limit of 2,097,152 nested',
  ],
])('one that cannot be stepped over stops the run, in %s', (_, content, line, limit) =>
  expect(run(content())).toEqual({
    status: 2,
    counted: 0,
    stderr: expect.stringMatching(new RegExp(`^rows:${line}: .*${limit}`, 'm')),
  }),
);

test.each([
  ['objects', () => lines(wide(1e6))],
  [
    'fields, in the first row',
    () => `{"at":${AT}${Array.from({ length: 1e6 }, (_, n) => `,"f${n}":0`).join('')}}\n${OK}\n${OK}`,
  ],
  ['objects, in every row', () => `${wide(1e6)}\n`.repeat(3)],
  ['text', () => lines(long(3.3e7))],
  ['quotes in a cell', () => csv(`"${'""'.repeat(1.6e7)}"`)],
  ['escapes in a cell', () => csv(`\\'${'\\t'.repeat(1.6e7)}`).replaceAll(',', '\t')],
])('a row just under the limits is read: %s', (_, content) =>
  expect(run(content())).toMatchObject({ status: 0, counted: 3 }),
);
