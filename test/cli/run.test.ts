import { spawn, spawnSync } from 'node:child_process';
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { buildSync } from 'esbuild';
import { afterAll, expect, test } from 'vitest';

const root = fileURLToPath(new URL('../..', import.meta.url));
const tsx = pathToFileURL(createRequire(import.meta.url).resolve('tsx')).href;
const MULLION = ['--import', tsx, join(root, 'bin/mullion.ts')];
const folder = mkdtempSync(join(tmpdir(), 'mullion-run-'));
afterAll(() => rmSync(folder, { recursive: true }));

const save = (name, text) => writeFileSync(join(folder, name), text);
save(
  'spend.ts',
  `import { events, fixed, sum } from 'mullion';
export default events({ time: 'at' })
  .map((click) => { if (click.debug) console.log('logged'); return { ...click }; })
  .keyBy((click) => click.user.toLowerCase())
  .window(fixed('1m'))
  .combine(sum((click) => click.price));`,
);

function mullion(args, input = '', onOutput = () => {}) {
  const env = { ...process.env, TZ: 'Asia/Tokyo' };
  const child = spawn(process.execPath, [...MULLION, ...args], {
    cwd: folder,
    env,
  });
  const result = { out: '', err: '' };
  child.stdout.on('data', (chunk) => {
    result.out += chunk;
    onOutput(child);
  });
  child.stderr.on('data', (chunk) => (result.err += chunk));
  child.stdin.end(input);
  return new Promise((resolve) => child.on('close', (status) => resolve({ ...result, status })));
}

test('reads standard input, and keeps standard output for panes', async () => {
  const { out, err, status } = await mullion(
    ['run', 'spend.ts'],
    '{"at":"2026-03-01 12:00","user":"a","price":2,"debug":1}',
  );
  expect([status, err]).toEqual([0, 'logged\n']);
  expect(JSON.parse(out)).toMatchObject({
    key: 'a',
    window: { start: '2026-03-01T12:00:00.000Z' },
    value: 2,
  });
});

test('takes flags for what a file leaves unsaid', async () => {
  save('de.csv', 'Umsatz\nAT;User;PRICE\n01.03.2026 13:00;Ada;1.234\n');
  const flags = '--date-order dmy --time-zone Europe/Berlin --decimal , --format csv'.split(' ');
  expect(await mullion(['run', 'spend.ts', 'de.csv', ...flags])).toEqual({
    out: 'key,start,end,value\nada,2026-03-01T12:00:00.000Z,2026-03-01T12:01:00.000Z,1234\n',
    err: '',
    status: 0,
  });
});

test('shows bad rows by line, counts the rest, and exits with 1', async () => {
  save('bad.jsonl', `{"at":2e9,"user":"a","price":2}\n{"at":2e9}\n${'\x1b[2J\n'.repeat(30)}`);
  const { out, err, status } = await mullion(['run', 'spend.ts', 'bad.jsonl', '--rejected', 'rest.jsonl']);
  expect([status, JSON.parse(out).value]).toEqual([1, 2]);
  expect(err).toMatch(/^bad\.jsonl:2: keyBy threw: .*\(at spend\.ts:4:\d+\)\nbad\.jsonl:3: not JSON/);
  expect(err).toMatch(/and 11 more.*\n31 rows rejected, of 32 read\.\n$/);
  expect(err).not.toContain('\x1b');
  expect(readFileSync(join(folder, 'rest.jsonl'), 'utf8').trim().split('\n')).toHaveLength(31);
});

test('says once that small numbers were read as milliseconds', async () => {
  const { err, status } = await mullion(['run', 'spend.ts'], 'at,user,price\n5,a,1\n46082,b,1\n');
  expect(status).toBe(0);
  expect(err).toMatch(/^Some times are in January 1970.*--time-unit.*\n$/);
});

test('shows the line of a step after the aggregation that throws', async () => {
  save(
    'after.ts',
    `import { count, events } from 'mullion';
export default events().keyBy((name) => name).combine(count())
  .map((n, { key }) => (key === 'b' ? n.missing.field : n));`,
  );
  const { out, err, status } = await mullion(['run', 'after.ts', '--input-format', 'jsonl'], '"a"\n"b"\n');
  expect([status, JSON.parse(out).key]).toEqual([1, 'a']);
  expect(err).toMatch(/^key "b", window global: .* threw: .*\(at after\.ts:3:\d+\)\n1 pane rejected\.\n$/);
});

test('a file gets the same bytes as a pipe, after what it already holds', async () => {
  const rows = Array.from(
    { length: 12_000 },
    (_, n) => `{"at":${n * 1000},"user":"ü${n % 70}","price":${n}}`,
  );
  save('many.jsonl', rows.join('\n'));
  save('panes.jsonl', 'earlier\n');
  const args = ['run', 'spend.ts', 'many.jsonl', '--quiet'];
  const file = openSync(join(folder, 'panes.jsonl'), 'a');
  const { status } = spawnSync(process.execPath, [...MULLION, ...args], {
    cwd: folder,
    stdio: ['ignore', file],
  });
  closeSync(file);
  const { out } = await mullion(args);
  expect([status, out.split('\n').length]).toEqual([0, 12_001]);
  expect(readFileSync(join(folder, 'panes.jsonl'), 'utf8')).toBe(`earlier\n${out}`);
});

test('ends quietly when the pipe closes', async () => {
  const input = Array.from({ length: 20_000 }, (_, n) => `{"at":1,"user":"u${n}","price":1}`).join('\n');
  const result = await mullion(['run', 'spend.ts', '-', '--quiet'], input, (child) => child.stdout.destroy());
  expect([result.status, result.err]).toEqual([0, '']);
});

test.each([
  [['run', 'spend.ts', 'none.csv'], /^There is no file none\.csv\. Check its path\.\n$/],
  [['run', 'spend.ts', '--format', 'xml'], /Allowed choices are table/],
  [['run', 'spend.ts', '--rejected', 'spend.ts'], /would overwrite/],
])('%j fails with 2 and no stack', async (args, message) => {
  const { out, err, status } = await mullion(args);
  expect([status, out]).toEqual([2, '']);
  expect(err).toMatch(message);
  expect(err).not.toMatch(/\n +at /);
});

test('--version is the package’s', async () => {
  const { version } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  expect(await mullion(['--version'])).toEqual({ out: `${version}\n`, err: '', status: 0 });
});

test('run loads neither the CDK, the SDK nor the emulators', () => {
  const { inputs } = buildSync({
    absWorkingDir: root,
    entryPoints: ['bin/mullion.ts', 'lib/cli/run.ts'],
    ...{ bundle: true, format: 'esm', packages: 'external', outdir: folder, write: false, metafile: true },
  }).metafile;
  const reached = new Set(['bin/mullion.ts', 'lib/cli/run.ts']);
  for (const file of reached) {
    for (const { path, kind } of inputs[file]?.imports ?? [])
      if (kind !== 'dynamic-import') reached.add(path);
  }
  const packages = [...reached].filter((path) => !(path in inputs) && !/^node:|^\./.test(path));
  expect(packages.sort()).toEqual(['commander', 'esbuild']);
});

test('--rejected does not overwrite the file on standard input', () => {
  const row = '{"at":1,"user":"a","price":1}';
  save('redirected.jsonl', row);
  const input = openSync(join(folder, 'redirected.jsonl'), 'r');
  const args = [...MULLION, 'run', 'spend.ts', '--rejected', 'redirected.jsonl'];
  const { status, stderr } = spawnSync(process.execPath, args, {
    cwd: folder,
    stdio: [input, 'pipe', 'pipe'],
  });
  closeSync(input);
  expect([status, String(stderr)]).toEqual([2, expect.stringContaining('would overwrite')]);
  expect(readFileSync(join(folder, 'redirected.jsonl'), 'utf8')).toBe(row);
});

test.each([
  ['jsonl', '{"user":"1","n":1,"tags":[{}]}\n{"user":"1","n":3,"tags":[{}]}\n'],
  ['csv', 'user,n\n1,1.00\n1,3.00\n'],
])('steps that remember, count and print see each row of %s once', async (extension, rows) => {
  const pipeline = (top, step) => `import { events, sum } from 'mullion';
${top}
export default events().map((row) => ${step}).keyBy((row) => row.user).combine(sum((row) => row.n))`;
  const remembers = `let [last, seen] = [0, 0];
const { log } = console;
const rise = (n) => { log('row', n); seen = seen + 1; const by = n - last; last = n; return by; };
log('loaded');
process.on('exit', () => log('saw', seen));`;
  const writes = `import { appendFileSync } from 'node:fs';
const note = (row) => { appendFileSync('${extension}.log', row.n + ';'); return row; };`;
  save(
    `rise-${extension}.ts`,
    `${pipeline(remembers, '({ ...row, n: rise(row.n) })')}.map((n) => n / seen);`,
  );
  save(`note-${extension}.ts`, pipeline(writes, 'note(row)'));
  save(`rise.${extension}`, rows);
  const [{ out, err }] = await Promise.all(
    ['rise', 'note'].map((name) => mullion(['run', `${name}-${extension}.ts`, `rise.${extension}`])),
  );
  expect([JSON.parse(out).value, err]).toEqual([1.5, 'loaded\nrow 1\nrow 3\nsaw 2\n']);
  expect(readFileSync(join(folder, `${extension}.log`), 'utf8')).toBe('1;3;');
});

test('the hint on a rejected number in quotes is the one for JSON', async () => {
  const row = (price) => JSON.stringify({ at: 2e9, user: '7', price });
  const { err } = await mullion(['run', 'spend.ts'], `${row(1)}\n${row('2')}\n`);
  expect(err).toMatch(/numbers in quotes, name it with --number/);
  expect(err).not.toContain('CSV');
});

test.each(['', 'at,user,price\n'])('says that %j has no rows', async (input) =>
  expect(await mullion(['run', 'spend.ts'], input)).toEqual({
    out: '',
    err: 'The input has no rows.\n',
    status: 0,
  }),
);
