// Chains on ministack: a join and two more stages with calls failing, and a key that really kills its process.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Account } from './account.ts';
import { startFaultyProxy } from './faulty-proxy.ts';
import type { Touch } from './project/journeys.ts';
import { connect } from './stack.ts';

const SEED = process.env.SEED ?? '1';

let account: Account;
let proxy: Awaited<ReturnType<typeof startFaultyProxy>>;
let outputs: Record<'Journeys' | 'Fragile', Record<string, string>>;
const fixed = () => join(account.folder, 'fixed');

beforeAll(async () => {
  account = await Account.open('chains');
  proxy = await startFaultyProxy(account.endpoint, SEED);
  const env = { FAULTY_ENDPOINT: proxy.endpoint, FIXED: fixed() };
  outputs = await account.deploy('chains-app.ts', 'Journeys Fragile', env);
});

afterAll(async () => {
  proxy?.stop();
  await account?.close();
});

const shown = (panes) =>
  panes
    .map(({ key, window, pane, value }) => `${key} ${Date.parse(window.start)} ${pane.timing} ${value}`)
    .sort();

/** Each user has one visit, of an ad, two sales, or both, half a second apart. The answer is a plain calculation. */
function visits(start: number) {
  const touches: Touch[] = [];
  const spend = new Map<string, number>();
  for (let n = 0; n < 90; n++) {
    const [user, at] = [`user ${n}`, start + ((n * 7919) % 30_000)];
    const [hasAd, hasSales] = [n % 5 !== 0, n % 7 !== 1];
    const campaign = hasAd ? `campaign ${n % 4}` : 'none';
    if (hasAd) touches.push({ id: `ad ${n}`, at, user, type: 'ad', campaign });
    // One visit's side is too big for a row.
    const note = n === 3 ? Buffer.from(crypto.getRandomValues(new Uint8Array(60_000))).toString('hex') : '';
    for (const nth of hasSales ? [1, 2] : [])
      touches.push({ id: `sale ${n}.${nth}`, at: at + 500 * nth, user, type: 'sale', price: n + nth, note });
    if (!hasAd && !hasSales) continue;
    const last = at + (hasSales ? 1000 : 0) + 2000 - 1;
    const name = `${campaign}|${last - (last % 5000)}`;
    spend.set(name, (spend.get(name) ?? 0) + (hasSales ? 2 * n + 3 : 0));
  }
  const best = new Map<string, number>();
  for (const [name, total] of spend) {
    const [campaign, from] = name.split('|');
    const window = `${campaign} ${Number(from) - (Number(from) % 20_000)}`;
    best.set(window, Math.max(best.get(window) ?? 0, total));
  }
  return { touches, expected: [...best].map(([window, value]) => `${window} on_time ${value}`).sort() };
}

test.concurrent(`a join and a chain give the right panes with calls failing (SEED=${SEED})`, async () => {
  const stack = connect(account.endpoint, outputs.Journeys);
  const { touches, expected } = visits(Math.ceil(Date.now() / 20_000) * 20_000);
  const shares = Array.from({ length: 10 }, (_, n) =>
    touches.filter((_, place) => place % 10 <= n && place % 10 >= n - 1),
  );
  await Promise.all(shares.map((share) => stack.send(JSON.stringify(share))));

  expect(shown(await stack.awaitRecords('ResultsQueue', expected.length))).toEqual(expected);
  expect((await stack.call('POST /watermark', '{"end":true}')).status).toBe(202);
  await stack.awaitAnswer('GET /status', { stages: [{ ended: true }, { ended: true }, { ended: true }] });
  expect(shown(await stack.records('ResultsQueue'))).toEqual(expected);
  for (const queue of ['LateQueue', 'RejectedQueue', 'DeadLetterQueue', 'FailedTasksQueue'] as const)
    expect(await stack.records(queue)).toEqual([]);
  expect(proxy.denials).toEqual([]);
  const failed = proxy.attempts.filter(({ fault }) => fault !== undefined);
  console.log(`${failed.length} of ${proxy.attempts.length} attempts were made to fail.`);
  expect(failed.some(({ doomed }) => doomed)).toBe(true);
});

test.concurrent('a key that kills fire keeps only its own panes back, until the code is fixed', async () => {
  const stack = connect(account.endpoint, outputs.Fragile);
  const views = ['bad', 'good'].flatMap((page) =>
    [1000, 11_000, 19_000].map((at) => ({ id: `${page}${at}`, at: 1.7e12 + at, page })),
  );
  await stack.send(JSON.stringify(views));
  await stack.awaitAnswer('GET /windows?key=good&stage=1', { windows: [{ value: 1 }, { value: 2 }] });
  expect((await stack.call('POST /watermark', '{"end":true}')).status).toBe(202);

  expect(shown(await stack.awaitRecords('ResultsQueue', 1))).toEqual(['good 1700000000000 on_time 3']);
  await stack.awaitAnswer('GET /status', { heldBy: 'stuck', stuck: { keys: [{ key: 'bad', stage: 1 }] } });
  writeFileSync(fixed(), '');
  expect(shown(await stack.awaitRecords('ResultsQueue', 2))[0]).toBe('bad 1700000000000 on_time 3');
});
