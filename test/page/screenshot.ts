// Takes the pictures of docs/dev.md again: npx tsx test/page/screenshot.ts [FOLDER] [light|dark]
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { startDev } from '../../scripts/dev-process.ts';
import { launchChromium } from './browser.ts';

const [folder = 'docs/images', scheme] = process.argv.slice(2);
const browser = await launchChromium();

async function take(name: string, [pipeline, events, rate]: string[], pose) {
  const dev = await startDev(pipeline, '--replay', events, '--rate', rate);
  try {
    const page = await browser.newPage({
      viewport: { width: 1440, height: 860 },
      deviceScaleFactor: 1.5,
      colorScheme: scheme === 'dark' ? 'dark' : 'light',
    });
    await page.goto(dev.url);
    await pose(page, dev);
    await page.locator('h1').hover();
    await page.screenshot({ path: join(folder, name) });
    await page.close();
  } finally {
    await dev.stop();
  }
}

try {
  const earthquakes = ['examples/earthquakes/pipeline.ts', 'examples/earthquakes/week.jsonl', '50'];
  await take('live-page.png', earthquakes, async (page, dev) => {
    while (!dev.output.stderr.includes('Replayed')) await sleep(100);
    await dev.post('/events', { id: 'x1', time: '2018-02-30', mag: 1.2 });
    await dev.post('/events', { id: 'x2', time: '2018-02-07T01:00Z', mag: 'strong' });
    await page.locator('#total-rejected', { hasText: '2' }).waitFor();
    await sleep(2000);
    await page.locator('#panes .late').first().click();
  });
  const auctions = ['examples/nexmark/rollup-sums.ts', 'examples/nexmark/events.jsonl.gz', '100'];
  await take('live-page-stages.png', auctions, async (page) => {
    await page.getByRole('button', { name: 'Stage 2' }).click();
    await page.locator('#watermark', { hasText: /00:06:\d/ }).waitFor({ timeout: 120_000 });
    await page
      .locator('#panes button', { hasText: /"bids":[5-9]\b/ })
      .first()
      .click();
  });
} finally {
  await browser.close();
}
