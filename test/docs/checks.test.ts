// Each reading check passes a good sample and finds a bad one. checks.slow.ts does the same for those that run.
import { expect, test } from 'vitest';
import { mentionProblems } from './links.ts';
import { outputMatches } from './output.ts';
import { readPage } from './pages.ts';
import { readingProblems } from './read.ts';
import { statementsOf } from './shell.ts';

const fenced = (language, text) => `\`\`\`${language}\n${text}\n\`\`\`\n`;
const problemsOf = (source, path = 'docs/made-up.md') => readingProblems(readPage(path, source));

test.each([
  [fenced('', 'x'), '"" is not one of'],
  [fenced('python', 'x'), '"python" is not one of'],
  ['Indented:\n\n    mullion run\n', '"" is not one of'],
  ['<pre>mullion run</pre>', '"" is not one of'],
  ['- In a list:\n\n  ```json\n  {a: 1}\n  ```\n', 'bad JSON'],
  [fenced('jsonl', '{"a":1}\n{"a":'), 'bad JSON'],
  [fenced('sh', "echo 'open"), 'bad shell'],
  [fenced('sh', '$ mullion tail'), 'leave out the $'],
  [fenced('sh', 'npx mullion tial'), "unknown command 'tial'"],
  [fenced('sh', 'cat x | mullion send --stak Shop && echo done'), "unknown option '--stak'"],
  [fenced('sh', 'X=$(mullion run a.ts --format xml)'), "'xml' is invalid"],
  [fenced('sh', 'mullion estimate --rate 5\nmullion estimate'), "'--rate <events>' not specified"],
  [fenced('sh', 'npm run test:nothing -- x'), 'no script "test:nothing"'],
  ['Use `mullion dev --relay`.', 'mullion dev has no --relay'],
  ['Use `npx mullion cost`.', 'no command "mullion cost"'],
  ['Use `npm run nothing`.', 'no script "nothing"'],
  [fenced('ts', '// a.ts\n1') + fenced('ts', '// a.ts\n2'), 'a.ts is saved twice'],
  [`<!-- rum -->\n${fenced('ts', '1')}`, '"rum" is no mark'],
  [`<!-- run -->\n\nWords.\n\n${fenced('ts', '1')}`, 'no block follows it'],
  ['<!-- use: examples/nothing.ts -->', 'no examples/nothing.ts to use'],
  ['[a](nothing.md)', 'there is no docs/nothing.md'],
  ['| a |\n|---|\n| ![a](images/nothing.png) |', 'there is no docs/images/nothing.png'],
  ['[a][b]\n\n[b]: api.md#nothing', 'docs/api.md has no #nothing'],
  ['# One\n\n[a](#two)', 'has no #two'],
  ['[a](../lib/index.ts)', 'the package leaves out lib/index.ts'],
  ['A **Fold** reads it.', '"Fold" is not a word'],
])('finds %j', (source, problem) => {
  expect(problemsOf(source)).toEqual([expect.stringContaining(problem)]);
});

test('passes a sound page', () => {
  const source = `# The \`run\` command, again
[Here](#the-run-command-again), [there](api.md) and [away](https://example.com/a.md), in epoch seconds. A \`fold\`.

${fenced('sh', 'npx mullion send a.jsonl \\\n  --stack Shop  # --not-a-flag\nmullion run --help\nnpm run lint')}`;
  expect(problemsOf(source)).toEqual([]);
});

test('the architecture page may use internal words, but not quaint ones', () => {
  expect(problemsOf('A fold mends a lane.', 'docs/architecture.md')).toEqual([
    'docs/architecture.md:1: "mends" is not a word for this page',
  ]);
});

test('a problem names its line', () => {
  const source = `${fenced('json', '1')}\n${fenced('json', '{')}\nOne\nand [two](nothing.md)`;
  expect(problemsOf(source).map((problem) => problem.split(': ')[0])).toEqual([
    'docs/made-up.md:5',
    'docs/made-up.md:10',
  ]);
});

test('finds a dead mention in source', () => {
  expect(mentionProblems('a.ts', "'See docs/api.md, docs/api.md#nothing and docs/nothing.md.'")).toEqual([
    'a.ts: docs/api.md has no #nothing',
    'a.ts: there is no docs/nothing.md',
  ]);
});

test.each([
  ['cat a | npx mullion run a.ts > b', true],
  ['mullion verify --help', true],
  ['mullion verify --account 123456789012', false],
  ['mullion run a.ts a | curl -d @- http://127.0.0.1:8080', false],
  ['echo $(aws sts get-caller-identity)', false],
])('%s is offline: %s', (text, isOffline) => {
  expect(statementsOf({ text })).toMatchObject([{ isOffline }]);
});

test.each([
  ['text', 'a 1\nb 2', 'a 1  \nb 2\n', true],
  ['text', 'a 1\nb 2\nsummary', 'a 1\nb 2\n', true],
  ['text', 'a …\n…\nd 4', 'a 1\nb 2\nc 3\nd 4\n', true],
  ['text', 'a 1', 'a 1\nb 2\n', false],
  ['text', 'a 1.0', 'a 100\n', false],
  ['csv', 'a,1\nsummary', 'a,1\n', false],
  ['json', '{ "b": [1],\n "a": "…" }', '{"a":{"c":1},"b":[1]}\n', true],
  ['json', '{"a":1}', '{"a":1,"b":2}\n', false],
  ['json', '{"a":"…"}', '{"b":2}\n', false],
  ['json', '{"a":"1"}', '{"a":1}\n', false],
  ['jsonl', '1\n2', '1\n2\n', true],
  ['jsonl', '1\n2', '2\n1\n', false],
  ['jsonl', '1', '1\n2\n', false],
])('%s %j against %j is %s', (language, text, stdout, matches) => {
  expect(outputMatches({ language, text }, { stdout, stderr: 'summary\n' })).toBe(matches);
});
