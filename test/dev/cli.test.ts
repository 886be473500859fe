import { renameSync, rmSync, writeFileSync } from 'node:fs';
import { test } from 'vitest';
import { type Dev, folderWith, spawnDev, startDev } from '../../scripts/dev-process.ts';
import { SOON, summing } from './pipelines.ts';

const values = async (dev: Dev) => (await dev.get('/panes')).map(({ value }) => value);

test.concurrent('it reloads: new code carries on, a mistake changes nothing, a new window waits', async ({
  expect,
  onTestFinished,
}) => {
  const parts = { head: "import { rate } from './rate.ts';", value: 'event.n * rate' };
  const pathOf = folderWith({ 'sums.ts': summing(parts), 'rate.ts': 'export const rate = 1;' });
  const dev = await startDev(pathOf('sums.ts'));
  onTestFinished(() => dev.stop().then(() => rmSync(pathOf(), { recursive: true })));
  async function save(name: string, text: string, told: string | RegExp) {
    dev.output.stderr = '';
    writeFileSync(pathOf('saving'), text);
    renameSync(pathOf('saving'), pathOf(name));
    await expect.poll(() => dev.output.stderr, SOON).toMatch(told);
  }
  async function add(n: number, total: number) {
    await dev.post('/events', { at: 1, key: 'a', n });
    await expect.poll(() => dev.get('/windows?key=a'), SOON).toMatchObject({ windows: [{ value: total }] });
  }

  await add(1, 1);
  await save('rate.ts', 'export const rate = 10;', 'carry on');
  await add(1, 11);
  await save('rate.ts', "export { rate } from './new.ts';", /keeps running.*rate\.ts:1:\d+/s);
  await add(1, 21);
  await save('new.ts', 'export const rate = 100;', 'carry on');
  await save(
    'sums.ts',
    summing({ ...parts, window: "fixed('5s')" }),
    /refused.*fixed\(10s\).*fixed\(5s\).*restart/s,
  );
  await add(1, 121);

  await dev.post('/watermark', { time: 10 });
  await expect.poll(() => dev.output.stderr, SOON).toContain('taken over');
  await dev.post(
    '/events',
    [11, 16].map((at) => ({ at, key: 'a', n: 2 })),
  );
  await dev.post('/watermark', { end: true });
  await expect.poll(() => values(dev), SOON).toEqual([121, 200, 200]);
  dev.output.stderr = '';
  expect([await dev.stop('SIGINT'), dev.output.stderr]).toEqual([0, '']);
});

test.concurrent('it replays a file as run reads it', async ({ expect, onTestFinished }) => {
  const pathOf = folderWith({
    'sums.ts': summing({ head: "console.log('loading');", value: "(console.log('step'), event.n)" }),
    'rows.csv': 'AT;Key;N\r\n1;a;1,5\r\n2;a;2,25\r\n3;a;1;too;many\r\n21;a;4,5\r\n',
  });
  const dev = await startDev(
    pathOf('sums.ts'),
    '--replay',
    pathOf('rows.csv'),
    '--speed',
    '20',
    '--end',
    '--key-groups',
    '2',
  );
  onTestFinished(() => dev.stop().then(() => rmSync(pathOf(), { recursive: true })));
  await expect.poll(() => values(dev), SOON).toEqual([3.75, 4.5]);
  expect(dev.output.stdout).toMatch(/^Mullion is running .*SQS endpoint.*mullion-input/s);
  expect(dev.output.stderr).toMatch(
    /rows\.csv:4: .*Replayed 3 events and ended the stream. 1 row could not be sent/s,
  );
  expect(dev.output.stderr.match(/^step$/gm)).toHaveLength(3);
  expect((await dev.get('/status')).pipeline).toContain('keyGroups 2');
  expect(await dev.stop('SIGTERM')).toBe(0);
});

test.concurrent.for([
  [['--port', '70000'], '0 to 65535'],
  [['--port', '0', '--replay', 'missing.jsonl'], 'There is no file missing.jsonl'],
])('%j ends it with a message', async ([flags, words], { expect }) => {
  const { output, exited } = spawnDev('examples/clicks.ts', ...flags);
  expect(await exited).toBe(2);
  expect(output.stderr).toContain(words);
  expect(output.stderr).not.toMatch(/^\s+at /m);
});
