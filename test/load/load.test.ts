import { mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { fieldNames, loadPipeline } from '../../lib/load/index.ts';

const folder = realpathSync(mkdtempSync(join(tmpdir(), 'mullion-load-')));
afterAll(() => rmSync(folder, { recursive: true }));

function save(name, text) {
  writeFileSync(join(folder, name), text);
  return join(folder, name);
}
const IMPORT = "import { count, events, fixed } from 'mullion';\n";

test('loads again after a change, and tells which files it read', async () => {
  const size = save('size.ts', "export const size: string = await Promise.resolve('1s');");
  const file = save(
    'a.ts',
    `${IMPORT}import { size } from './size.js';\nexport default events().window(fixed(size)).combine(count());`,
  );
  let files = [];
  const load = () => loadPipeline(file, { onFiles: (read) => (files = read) });
  expect((await load()).stages[0].windowing.windows.sizeMs).toBe(1000);
  expect(files).toEqual([file, size]);
  save('size.ts', 'export const = ;');
  files = [];
  await expect(load()).rejects.toThrow(/size\.ts:1:14: /);
  expect(files).toEqual([file, size]);
  save('size.ts', "export const size = '2s';");
  expect((await load()).stages[0].windowing.windows.sizeMs).toBe(2000);
});

test.each(['module.exports', 'exports.default'])('loads CommonJS that sets %s', async (target) => {
  const text = `require('node:os'); const m = require('mullion'); ${target} = m.events().combine(m.count());`;
  expect((await loadPipeline(save('b.cjs', text))).stages[0].reducer.signature).toBe('count');
});

test.each([
  [
    "export default events()\n  .window(fixed('1 week'));",
    /c\.ts:3:11: fixed: size: .*\n\n {2}3 \| {3}\.window/,
  ],
  ['const a: any = null;\na.b;', /c\.ts:3:3: TypeError: Cannot read/],
  ["import { tumbling } from 'mullion';\ntumbling();", /c\.ts:2:10: mullion has no export "tumbling"/],
  ["import 'not-here';", /c\.ts:2:8: Could not resolve "not-here"\. Install it/],
  ['export default events();', /c\.ts: The pipeline has no aggregation/],
  ['export const p = events().combine(count());', /c\.ts: .*export default/],
])('points at the mistake in %j', async (text, message) => {
  await expect(loadPipeline(save('c.ts', IMPORT + text))).rejects.toThrow(message);
});

test('refuses a missing file, and a data file in the pipeline’s place', async () => {
  await expect(loadPipeline(join(folder, 'none.ts'))).rejects.toThrow(/There is no file/);
  await expect(loadPipeline(save('d.csv', 'a,b'))).rejects.toThrow(/The pipeline comes first/);
});

test('finds the fields that a pipeline reads, but not its types, comments or options', async () => {
  const file = save(
    'e.ts',
    `${IMPORT}interface User { unread: 1 } // e.Note
    export default events({ time: 'At' }).filter(({ bot }) => !bot).keyBy((e) => e.user + e['unit price']).combine(count());`,
  );
  const names = await fieldNames(await loadPipeline(file), [file]);
  const asked = ['At', 'bot', 'user', 'unit price', 'User', 'unread', 'Note', 'time'];
  expect(asked.filter((name) => names.includes(name))).toEqual(['At', 'bot', 'user', 'unit price']);
});
