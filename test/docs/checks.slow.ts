// The compiler and the runner pass good samples and find bad ones.
import { afterAll, expect, test } from 'vitest';
import { compile } from './compile.ts';
import { runningProblems } from './execute.ts';
import { Folders } from './folders.ts';
import { readPage } from './pages.ts';

const folders = new Folders();
afterAll(() => folders.remove());

const fenced = (language, text) => `\`\`\`${language}\n${text}\n\`\`\`\n`;
const pageOf = (...parts) => readPage('docs/made-up.md', parts.join('\n'));

test('the compiler is strict, and knows only the public entry points', () => {
  const page = pageOf(
    "<!-- given: import { fixed } from 'mullion';\ndeclare const size: '1m'; -->",
    fenced('ts', '// good.ts\nexport const windows = fixed(size);'),
    fenced('ts', "import { windows } from './good.js';\nconst wrong: number = windows;"),
    fenced('ts', "import { nothing } from 'mullion';"),
    fenced('ts', "import { planOf } from 'mullion/model';"),
    fenced('ts', 'const untyped = (value) => value;'),
    fenced('ts', 'console.log(wrong);'),
  );
  expect(compile([page], folders)(page)).toEqual([
    expect.stringMatching(/:10: .* not assignable to type 'number'/),
    expect.stringContaining("no exported member 'nothing'"),
    expect.stringContaining("Cannot find module 'mullion/model'"),
    expect.stringContaining("implicitly has an 'any' type"),
    expect.stringContaining("Cannot find name 'wrong'"),
  ]);
});

const COUNT = [
  fenced(
    'ts',
    `// count.ts
import { count, events, fixed } from 'mullion';
export default events({ time: 'at' }).keyBy(() => 'all').window(fixed('1m')).combine(count());`,
  ),
  '<!-- file: two.jsonl -->',
  fenced('jsonl', '{"at":"2026-03-01 12:00"}\n{"at":"2026-03-01 12:00"}'),
];
const RUN = fenced('sh', 'npx mullion run count.ts two.jsonl');
const PANE = (value) => `{"id":"…","key":"all","window":"…","pane":"…","value":${value},"replaces":[]}`;
const REJECTING = fenced('sh', 'echo {} | mullion run count.ts');
const TEST = (value) =>
  `// a.test.ts\nimport { expect, test } from 'vitest';\ntest('a', () => expect(1).toBe(${value}));`;

test.each([
  ['a table on a terminal', [RUN, fenced('text', '…\nall … 2')], undefined],
  ['JSON in a pipe', [RUN, fenced('json', PANE(2))], undefined],
  ['a wrong table', [RUN, fenced('text', '…\nall … 3')], 'the real output is'],
  ['a wrong value', [RUN, 'It prints:\n', fenced('json', PANE(3))], 'the real output is'],
  ['a missing file', [fenced('sh', 'mullion run count.ts none.jsonl | cat')], 'ended with 2'],
  ['a rejected row', [REJECTING], 'ended with 1'],
  ['a row rejected on purpose', ['<!-- exit: 1 -->', REJECTING], undefined],
  ['no rejected row', ['<!-- exit: 1 -->', RUN], 'nothing ended with 1'],
  ['a module that throws', ['<!-- run -->', fenced('ts', "throw new Error('bang');")], 'bang'],
  ['a test that passes', ['<!-- run -->', fenced('ts', TEST(1))], undefined],
  ['a test that fails', ['<!-- run -->', fenced('ts', TEST(2))], 'expected 1 to be 2'],
])('running %s', async (_, parts, problem) => {
  const page = pageOf(...COUNT, ...parts);
  const expected = problem ? [expect.stringContaining(problem)] : [];
  expect(await runningProblems(page, folders.of(page))).toEqual(expected);
});
