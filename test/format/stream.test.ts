// The rows of a pipeline that reads a stream, stopped halfway, must open in every later version. Each file in
// streams/fixtures/ is never edited. A new format adds its own with
// RECORD_FORMAT=1 npx vitest run test/format/stream
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import * as m from 'mullion';
import { expect, test } from 'vitest';
import { FORMAT_VERSION } from '../../lib/aws/calls.ts';
import { NO_FAULTS } from '../../simulator/faults.ts';
import { START, World } from '../../simulator/world.ts';

const FIXTURES = new URL('streams/fixtures/', import.meta.url);
const STOPPED_AFTER_MS = 300_000;

const pipeline = m
  .events({ time: 'at', id: 'id', watermark: m.manual() })
  .keyBy(({ key }) => key)
  .window(m.fixed('1d'))
  .combine(m.count());

/** Each gets events with ids and without. The first is then split, and the other ends on a record that kills ingest. */
function fill(stream) {
  const put = (shard, event) =>
    stream.append(shard, 'any', Buffer.from(JSON.stringify({ at: START, ...event })), START);
  const [first, second] = stream.shards;
  for (const shard of [first, second])
    for (const event of [{ key: 'a' }, { key: 'a' }, { key: 'a', id: 'one' }, { key: 'b' }])
      put(shard, event);
  put(second, { key: 'deadly' });
  stream.split(first);
}

const worldFor = (seed) => new World(seed, pipeline, { keyGroups: 1 }, { stream: { shards: 2, fill } });

if (process.env.RECORD_FORMAT) {
  test('records this format', async () => {
    const world = worldFor(1);
    let deaths = 0;
    // The first batch leaves partials and never commits. The deadly record is left with two deaths against it.
    const { writeRows } = world.cloud.calls;
    world.cloud.calls.writeRows = (writes) => {
      world.cloud.calls.writeRows = writeRows;
      world.latest.kill();
      return writeRows(writes);
    };
    world.isPoison = ({ key }) => {
      if (key === 'deadly' && ++deaths === 3) world.sources.stream.mishaps = () => ({ paused: true });
      return key === 'deadly';
    };
    world.faults = { ...NO_FAULTS, miscount: (count) => count + 1 };
    await world.clock.run(STOPPED_AFTER_MS);
    const rows = [...world.cloud.table.rows()].map((row) => ({
      ...row,
      data: Buffer.from(row.data).toString('base64'),
    }));
    for (const kind of ['shard', 'survey', 'void', 'control#disuse', 'key'])
      expect(rows.map(({ pk }) => pk)).toContainEqual(expect.stringContaining(`0#${kind}`));
    writeFileSync(new URL(`format-${FORMAT_VERSION}.json`, FIXTURES), `${JSON.stringify(rows, null, 1)}\n`, {
      flag: 'wx',
    });
  });
}

test.each(readdirSync(FIXTURES))(
  '%s counts each record once, though Lambda offers them all again',
  async (file) => {
    const world = worldFor(2);
    const { table, queues } = world.cloud;
    world.clock.now += STOPPED_AFTER_MS;
    for (const row of JSON.parse(readFileSync(new URL(file, FIXTURES), 'utf8')))
      table.writeRows([{ ...row, data: Buffer.from(row.data, 'base64') }]);
    await world.clock.run(STOPPED_AFTER_MS);
    world.request('POST /watermark', { end: true });
    await world.clock.run(STOPPED_AFTER_MS);
    const panes = [...queues.results.messages].map(({ body }) => JSON.parse(body));
    expect(world.bugs).toEqual([]);
    expect(panes.map(({ key, value }) => [key, value]).sort()).toEqual([
      ['a', 5],
      ['b', 2],
      ['deadly', 1],
    ]);
  },
);

test('the current format has a fixture', () => {
  expect(readdirSync(FIXTURES)).toContain(`format-${FORMAT_VERSION}.json`);
});
