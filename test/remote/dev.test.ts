import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { Command } from 'commander';
import { count, events, fixed, manual } from 'mullion';
import { expect, onTestFinished, test } from 'vitest';
import { addDev } from '../../lib/cli/commands/dev.ts';
import { DEV_URL } from '../../lib/cli/remote/options.ts';
import { serve } from '../../lib/dev/server.ts';
import { DevSystem } from '../../lib/dev/system.ts';
import { loadPipeline } from '../../lib/load/index.ts';
import { planOf } from '../../lib/model/plan.ts';
import { listening, reply } from '../client/server.ts';
import { mullion, recordsIn, saved } from './cli.ts';

const pipeline = saved(
  'spend.ts',
  `import { events, fixed, manual, sum } from 'mullion';
export default events({ time: 'at', watermark: manual() })
  .map((click) => Object.assign(click, { price: click.price * 100 }))
  .keyBy((click) => click.user)
  .window(fixed('1m'))
  .combine(sum((click) => click.price));`,
);
const plan = await loadPipeline(pipeline);
const click = (user, time = '12:00') => `${JSON.stringify({ at: `2026-03-01T${time}Z`, user, price: 1 })}\n`;

async function dev() {
  const system = await DevSystem.create(plan, { log: () => {} });
  const server = await serve(system, 0);
  onTestFinished(() => server.close().then(() => system.close()));
  return {
    system,
    url: server.url,
    run: (args, options) => mullion([...args, '--url', server.url], options),
  };
}

test("the default address is at dev's default port", () => {
  const program = new Command();
  addDev(program);
  expect(DEV_URL).toBe(`http://127.0.0.1:${program.commands[0].opts().port}`);
});

test('files and standard input go in, and panes, late and rejected records and the status come out', async () => {
  const { system, run } = await dev();
  const file = saved(
    'clicks.jsonl.gz',
    gzipSync(`${click('ada')}{oops\n${click('=\u001b[2J', 'noon')}${click('bob', '12:01')}`),
  );
  const sent = await run(['send', file, '-', '--watermark', '2026-03-01 12:01'], { input: click('ada') });
  expect(sent).toMatchObject({ status: 1, out: '' });
  expect(sent.err).toMatch(
    /clicks.jsonl.gz:2: not JSON.*\n1 row rejected, of 5 read.\nSent 4 events.\nThe watermark will/,
  );
  await system.step();
  expect(recordsIn((await run(['tail', '--once'])).out)).toMatchObject([{ key: 'ada', value: 200 }]);
  expect(recordsIn((await run(['status'])).out)).toMatchObject([{ watermark: '2026-03-01T12:01:00.000Z' }]);

  expect(await run(['send', '--end', '-q'], { input: click('cy') })).toEqual({ status: 0, out: '', err: '' });
  await system.step();
  expect((await run(['status', '-f', 'table'])).out).toMatch(/^Watermark +the end of time\nHeld by +end: /);
  expect((await run(['tail', '--once', '-f', 'table'])).out).toMatch(/ada .* 0 on time +200\nbob .* 100\n$/);
  expect((await run(['tail', '-n', '1', '-f', 'csv'])).out).toMatch(
    /^key,start,end,id,timing,value\nada,.*,on_time,200\n$/,
  );
  expect((await run(['tail', '--late', '--once', '-f', 'csv'])).out).toMatch(
    /^key,start,end,id,reason,event\ncy,2026-03-01T12:00:00.000Z,.*late: /,
  );
  expect((await run(['tail', '--rejected', '--once', '-f', 'table'])).out).toMatch(
    /^time: .*\n {2}event .*"=\\u001b\[2J".*\n$/,
  );
});

test('with --pipeline, CSV headers are matched and bad rows are held back with their line', async () => {
  const { system, run } = await dev();
  const csv = saved('export.csv', 'At;USER;Price\r\n2026-03-01 12:00;007;1,5\r\n2026-02-30 12:00;007;1\r\n');
  const rejected = saved('rejected.jsonl', '');
  const sent = await run(['send', csv, '--pipeline', pipeline, '--rejected', rejected, '--end']);
  expect(sent).toMatchObject({ status: 1, err: expect.stringMatching(/export.csv:3: time: /) });
  expect(recordsIn(readFileSync(rejected, 'utf8'))).toMatchObject([{ line: 3, event: { user: '007' } }]);
  await system.step();
  expect(recordsIn((await run(['tail', '--once'])).out)).toMatchObject([{ key: '007', value: 150 }]);
  expect(system.journals.rejected.length).toBe(0);
});

test('a row that is too big is reported alone, and a file that cannot be read moves no watermark', async () => {
  const { url, requests } = await listening();
  const big = await mullion(['send', '--url', url], { input: click('a') + click('x'.repeat(1.1e6)) });
  expect(big).toMatchObject({
    status: 1,
    err: expect.stringMatching(/stdin:2: .*limit of 1048320.*Sent 1 event/s),
  });

  const [good, damaged] = [
    saved('good.jsonl', click('a')),
    saved('cut.gz', gzipSync(click('b')).subarray(0, 20)),
  ];
  const broken = await mullion(['send', good, damaged, '--end', '--url', url]);
  expect(broken).toMatchObject({
    status: 2,
    err: expect.stringMatching(/cut.gz.*\n1 event had been accepted.*not moved/),
  });
  expect((await mullion(['send', good, '--rejected', good, '--url', url])).err).toMatch(/would overwrite/);
  expect((await mullion(['send', pipeline, good, '--url', url])).err).toMatch(/write --pipeline/);
  expect(requests.map((request) => request.url)).toEqual(['/events', '/events']);
});

test('tail follows without repeats, and starts over when dev has restarted', async () => {
  const runs = [['a', 'b'], ['a', 'b', 'c'], ['x']];
  const { url } = await listening((response, nth, request) => {
    const ids = runs[Math.min(nth, runs.length) - 1].slice(Number(request.url.split('=')[1]));
    reply(
      response,
      200,
      ids.map((id) => ({ id })),
    );
  });
  const { out, err } = await mullion(['tail', '--url', url, '-n', '4']);
  expect([recordsIn(out).map(({ id }) => id), err]).toEqual([
    ['a', 'b', 'c', 'x'],
    'mullion dev has restarted.\n',
  ]);
});

test.each(['send', 'tail', 'status'])('%s says at once that nothing is listening', async (command) => {
  const { url, close } = await listening();
  await close();
  const { status, err } = await mullion([command, '--url', url], { input: click('a') });
  expect([status, err]).toEqual([2, expect.stringMatching(/^Nothing is listening at .* Start mullion dev/)]);
  expect(err).not.toMatch(/attempts/);
});

test('drain lets through a reload that was refused, and restart takes a stream past its end', async () => {
  const { system, url, run } = await dev();
  const panes = async () =>
    (await (await fetch(`${url}/panes`)).json()).map(({ value, pane }) => [value, pane.drained]);
  await run(['send'], { input: click('ada') });
  await system.step();
  expect(await run(['restart'])).toMatchObject({ status: 2, err: expect.stringContaining('has not ended') });
  await system.redeploy(
    planOf(events({ time: 'at', watermark: manual() }).window(fixed('5m')).combine(count())),
  );
  expect((await run(['status'])).out).toContain('fixed(1m)');

  system.run();
  expect(await run(['drain'])).toMatchObject({ status: 0, out: expect.stringContaining('Every window') });
  await expect
    .poll(async () => (await run(['status'])).out, { timeout: 20_000 })
    .toMatch(/fixed\(5m\).*"drain":null/);
  expect(await run(['drain', '--resume'])).toMatchObject({ status: 0 });
  await run(['send', '--end'], { input: click('ada') });
  await expect.poll(panes, { timeout: 20_000 }).toEqual([
    [100, true],
    [1, undefined],
  ]);
  expect(await run(['restart'])).toMatchObject({ status: 0, out: 'The stream has started again.\n' });
  expect(JSON.parse((await run(['status'])).out)).toMatchObject({ ended: false });
});
