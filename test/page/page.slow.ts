import { rmSync, writeFileSync } from 'node:fs';
import type { Browser, Page } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { folderWith, startDev } from '../../scripts/dev-process.ts';
import { SOON, summing } from '../dev/pipelines.ts';
import { launchChromium } from './browser.ts';

let browser: Browser;

beforeAll(async () => {
  browser = await launchChromium();
});

afterAll(() => browser.close());

/** Opens the page of a pipeline. The test fails if the page throws, breaks its policy or asks another host. */
async function open(source: string) {
  const pathOf = folderWith({ 'sums.ts': source });
  const dev = await startDev(pathOf('sums.ts'));
  const page = await browser.newPage({ viewport: { width: 1280, height: 800 } });
  const faults: string[] = [];
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('console', (line) => /Security Policy|Trusted/i.test(line.text()) && faults.push(line.text()));
  await page.route(
    ({ origin }) => origin !== dev.url,
    (route) => route.abort().then(() => faults.push(route.request().url())),
  );
  onTestFinished(async () => {
    await Promise.all([page.close(), dev.stop()]);
    rmSync(pathOf(), { recursive: true });
    expect(faults).toEqual([]);
  });
  await page.goto(dev.url);
  const shows = (selector: string, words: string | RegExp) =>
    expect.poll(() => page.locator(selector).textContent(), SOON).toMatch(words);
  await shows('#connection', 'Live');
  return { dev, page, shows, save: (text: string) => writeFileSync(pathOf('sums.ts'), text) };
}

/** Where the plot has pixels in one of the style sheet's colours. */
function pixelsOf(page: Page, colour: string) {
  return page.locator('#picture').evaluate((canvas: HTMLCanvasElement, name) => {
    const hex = getComputedStyle(canvas).getPropertyValue(`--${name}`).trim();
    const wanted = [1, 3, 5].map((at) => Number.parseInt(hex.slice(at, at + 2), 16));
    const { data, width } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
    const found = { count: 0, x: 0, y: 0 };
    for (let at = 0; at < data.length; at += 4) {
      if (data[at + 3] < 80 || wanted.some((value, part) => Math.abs(data[at + part] - value) > 3)) continue;
      const [x, y] = [(at / 4) % width, Math.floor(at / 4 / width)];
      found.count++;
      if (x > found.x) Object.assign(found, { x, y });
    }
    return found;
  }, colour);
}

const countOf = async (page: Page, colour: string) => (await pixelsOf(page, colour)).count;

test('a window is followed from the send box to its panes, in light and dark', async () => {
  const options = "{ trigger: afterWatermark({ early: afterCount(2) }), allowedLateness: '20s' }";
  const { page, shows } = await open(summing({ options }));
  async function send(text: string) {
    await page.getByLabel('Send an event').fill(text);
    await page.getByRole('button', { name: 'Send', exact: true }).click();
  }
  async function moveWatermark(time: string) {
    await page.getByLabel('Time to move').fill(time);
    await page.getByRole('button', { name: 'Move watermark' }).click();
    await shows('#watermark', `00:00:${time}`);
  }

  expect(await page.locator('#stages, #withdrawals, #filled').locator('visible=true').count()).toBe(0);
  await send('{oops');
  await shows('#answer', 'not JSON');
  await send('[{"at":1,"key":"a","n":1},{"at":5,"key":"a","n":2},{"at":31,"key":"b","n":1}]');
  await shows('#answer', 'Accepted 3 events');
  await shows('#why', /Early pane.*afterCount\(2\) fired/);
  await moveWatermark('12');
  await shows('#why', /On time pane.*2 s past the window's end/);
  await send('{"at":7,"key":"a","n":4}');
  await shows('#why', /Late pane.*Value7Replaces1 earlier pane/);
  await moveWatermark('32');
  await send('{"at":8,"key":"a","n":8}');
  await shows('#late', /"at":8.*expired/);

  const backgrounds = new Set<string>();
  for (const colorScheme of ['dark', 'light'] as const) {
    await page.emulateMedia({ colorScheme });
    backgrounds.add(await page.evaluate(() => getComputedStyle(document.body).backgroundColor));
    for (const colour of ['event', 'window', 'watermark', 'early', 'on_time', 'late', 'expired']) {
      await expect.poll(() => countOf(page, colour), { ...SOON, message: colour }).toBeGreaterThan(10);
    }
  }
  expect(backgrounds.size).toBe(2);

  await expect
    .poll(async () => {
      const { x, y } = await pixelsOf(page, 'early');
      await page.locator('#overlay').hover({ position: { x: x - 5, y: y - 3 } });
      return page.locator('#why').textContent();
    }, SOON)
    .toContain('Early pane');
  await page.locator('#panes .on_time').first().click();
  await page.locator('h1').hover();
  await shows('#why', 'On time pane');

  await page.getByLabel('Key to show').selectOption('"b"');
  expect(await page.locator('#panes li').count()).toBe(0);
  await expect.poll(() => countOf(page, 'early'), SOON).toBe(0);
});

test('on a phone, it says what it is waiting for, hurries it, and shows the pane under the plot', async () => {
  const { dev, page, shows } = await open(summing().replace(', watermark: manual()', ''));
  await page.setViewportSize({ width: 390, height: 844 });
  const boxOf = async (selector: string) => await page.locator(selector).boundingBox();
  await dev.post('/events', { at: 'soon' });
  await expect.poll(() => page.locator('#nothing').innerText(), SOON).toMatch(/^No event has been usable/);

  await dev.post('/events', { at: 1, key: 'a', n: 7 });
  await shows('#wait', /reach 1970-01-01T00:00:10Z.*about \d+ seconds/);
  await shows('#reason', 'follows the newest event');
  for (const sentence of ['#reason', '#wait']) expect((await boxOf(sentence)).width).toBeGreaterThan(300);
  await page.getByRole('button', { name: 'Move the watermark there now' }).click();
  await shows('#panes', /On time.*7/);
  await shows('#reason', 'POST /watermark moved it here');
  expect(await page.locator('#waiting').isVisible()).toBe(false);

  const tops = [];
  for (const part of ['#plot', '#panes', '#why', '#send', '#rejected']) tops.push((await boxOf(part)).y);
  expect(tops).toEqual(tops.toSorted((a, b) => a - b));
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(390);
});

test('the legend has each kind of event in its colour on the plot', async () => {
  const { page } = await open(summing());
  for (const [words, colour] of [
    ['0 events', 'rgb(86, 97, 120)'],
    ['late, but counted', 'rgb(194, 106, 5)'],
    ['too late to count', 'rgb(220, 38, 69)'],
  ]) {
    const mark = page.locator('#totals li', { hasText: words }).locator('.mark');
    expect(await mark.evaluate((each) => getComputedStyle(each).backgroundColor)).toBe(colour);
  }
});

test("users' text stays text, and a reload shows on the page", async () => {
  const markup = '<img src=x onerror="document.title=1"></script><b id=made>';
  const parts = { window: "sessions('10s')" };
  const { dev, page, shows, save } = await open(summing(parts));
  await dev.post('/events', [{ at: 1, key: markup, n: 1 }, { at: markup }]);
  await shows('#rejected', markup.slice(0, 10));

  save(`throw new Error(${JSON.stringify(markup)});`);
  await shows('#notice', markup);
  save(summing());
  await shows('#notice', /refused.*sessions\(10s\).*fixed\(10s\).*restart/s);
  save(summing(parts));
  await shows('#notice', 'carry on');

  await dev.post('/watermark', { time: 20 });
  await shows('#panes', JSON.stringify(markup));
  await dev.post('/events', { at: 1, key: markup, n: 1 });
  for (const place of ['#why', '#late', '#key']) await shows(place, JSON.stringify(markup));
  expect(await page.locator('#made, main img').count()).toBe(0);

  save(summing());
  await shows('#notice', 'taken over');
  await shows('#traits', 'fixed(10s)');
  await dev.stop();
  await shows('#connection', 'Not connected');
});

test('a chain is followed from stage to stage, through replaced, withdrawn and empty panes', async () => {
  const { dev, page, shows } = await open(
    `import { count, events, fixed, manual, sum } from 'mullion';
export default events({ time: 'at', timeUnit: 's', watermark: manual() })
  .keyBy((event) => event.key)
  .window(fixed('10s'), { allowedLateness: '5m' })
  .combine(count())
  .filter((n) => n < 3)
  .keyBy(() => 'all')
  .window(fixed('20s'), { fill: '20s', withdrawals: true })
  .combine(sum());
`,
  );
  const send = (...events: [string, number][]) =>
    dev.post(
      '/events',
      events.map(([key, at]) => ({ key, at })),
    );
  const stage = (number: number) => page.locator('#stages button', { hasText: `Stage ${number}` });
  const relatives = (selector = 'button') => page.locator(`#why ${selector} .value`).allTextContents();
  async function pick(selector: string, text: string) {
    await page.locator(`#panes ${selector}`, { hasText: text }).first().click();
    await page.locator('h1').hover();
  }

  await send(['a', 1], ['a', 12], ['b', 2], ['b', 3], ['c', 61], ['c', 62]);
  await dev.post('/watermark', { time: 100 });
  await shows('#total-on_time', '4');
  await stage(2).click();
  await shows('#traits', /fixed\(20s\).*fill 20s.*withdrawals/);
  await shows('#totals', /4 values from stage 1.*4 on time/s);
  await pick('.on_time', '00:00:00 – 00:00:20');
  await shows('#why', /all of stage 1's on-time panes.*Value4.*Fed by 3 panes of stage 1/);
  expect((await relatives()).sort()).toEqual(['"a" 1', '"a" 1', '"b" 2']);
  await pick('.empty', '00:00:20 – 00:00:40');
  await shows(
    '#why',
    /On time pane, empty.*no values, but ends within fill \(20s\).*Value0.*Fed by no panes/,
  );

  await send(['a', 4]);
  await pick('.late', '00:00:00 – 00:00:20');
  await shows('#why', /Value5.*Fed by 3 panes of stage 1 and 1 since replaced/);
  expect(await relatives('.superseded')).toEqual(['"a" 1']);
  await page.locator('#why button.late').click();
  expect(await stage(1).getAttribute('aria-pressed')).toBe('true');
  await shows('#why', /Late pane.*Key"a".*Value2.*Fed into 1 pane of stage 2.*"all" 5/);

  await send(['c', 63]);
  await pick('.withdrawn', '"c"');
  await shows('#why', /Withdrawal.*gave nothing for the new one.*Takes back1 earlier pane/);
  await stage(2).click();
  await shows('#total-withdrawn', '2');
  await pick('.withdrawn', '00:01:00 – 00:01:20');
  await shows('#why', /nothing left from stage 1.*Fed by no panes of stage 1 and 1 since replaced/);
  const withdrawals = async () => (await dev.get('/panes')).filter(({ withdrawn }) => withdrawn).length;
  await expect.poll(withdrawals, SOON).toBe(2);
});

test('a join, in calendars that differ by key, is one stage', async () => {
  const { dev, page, shows } = await open(
    `import { calendar, coGroupByKey, events, manual } from 'mullion';
const all = events({ time: 'at', watermark: manual() }).keyBy((event) => event.zone);
const side = (type) => all.filter((event) => event.type === type).map((event) => event.n);
export default coGroupByKey({ ads: side('ad'), sales: side('sale') }, calendar('day', { timeZone: (zone) => zone }));
`,
  );
  const at = '2026-03-01T12:00Z';
  await dev.post('/events', [
    { at, zone: 'Asia/Tokyo', type: 'ad', n: 1 },
    { at, zone: 'Asia/Tokyo', type: 'sale', n: 2 },
    { at, zone: 'UTC', type: 'ad', n: 3 },
  ]);
  await dev.post('/watermark', { time: '2026-03-01T20:00Z' });
  await shows('#why', /"Asia\/Tokyo".*02-28 15:00:00 – 2026-03-01 15:00:00.*{"ads":\[1\],"sales":\[2\]}/);
  await expect.poll(() => countOf(page, 'window'), SOON).toBeGreaterThan(10);
  expect(await page.locator('#stages').isHidden()).toBe(true);
});

test('100,000 events are all plotted, and can be zoomed, with a document that stays small', async () => {
  const { dev, page, shows } = await open(summing({ window: "fixed('1m')" }));
  for (let request = 0; request < 50; request++) {
    const event = (n: number) => ({ at: request * 10 + ((n * 7919) % 2000) / 10, key: n % 5, n: 1 });
    await dev.post(
      '/events',
      Array.from({ length: 2000 }, (_, n) => event(n)),
    );
  }
  await dev.post('/watermark', { time: 600 });
  await shows('#total-on_time', '50');
  await page.reload();
  await shows('#total-events', '100,000');
  await expect.poll(() => countOf(page, 'event'), SOON).toBeGreaterThan(10_000);
  expect(await page.locator('*').count()).toBeLessThan(1000);

  const frameMs = await page.locator('#overlay').evaluate(async (overlay) => {
    const { x, y } = overlay.getBoundingClientRect();
    const frames: number[] = [];
    for (let turn = 0; turn < 21; turn++) {
      overlay.dispatchEvent(new WheelEvent('wheel', { deltaY: 2, clientX: x + 400, clientY: y + 200 }));
      const startedAt = performance.now();
      await new Promise(requestAnimationFrame);
      frames.push(performance.now() - startedAt);
    }
    return frames.sort((a, b) => a - b)[10];
  });
  console.log(`A frame took ${frameMs.toFixed(0)} ms (median) while zooming 100,000 events.`);
  await page.getByRole('button', { name: 'Fit' }).click();
  expect(await page.getByRole('button', { name: 'Fit' }).isDisabled()).toBe(true);
});
