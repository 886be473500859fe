import { execFileSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { onFile } from '../chains/runners.ts';
import {
  beamsAnswer,
  comparable,
  EVENTS,
  jsonLines,
  pathOf,
  pipelineOf,
  QUERIES,
  streamed,
} from './nexmark.ts';

describe.each(QUERIES)("%s gives Beam's answer", (query) => {
  const answer = beamsAnswer(query);

  test('on a file', async () => {
    expect(comparable(onFile(await pipelineOf(query), EVENTS).panes)).toEqual(answer);
  });

  test('on a stream', async () => {
    expect(await streamed(query)).toEqual({ answer, strays: [] });
  });
});

test('mullion run gives the answer of a chain of three files and stages', () => {
  const args = ['--import', 'tsx', 'bin/mullion.ts', 'run', pathOf('rollup.ts'), pathOf('events.jsonl.gz')];
  const printed = execFileSync(process.execPath, args, { encoding: 'utf8' });
  expect(comparable(jsonLines(printed))).toEqual(beamsAnswer('rollup'));
});

test('q5 and q7 give all of a tie, equal bids included', async () => {
  const bid = (auction, price) => ({
    type: 'bid',
    auction,
    bidder: 1,
    price,
    dateTime: '2015-07-15T00:00:01Z',
  });
  const events = [bid(1, 9), bid(2, 9), bid(3, 5), bid(1, 9), bid(2, 4)];
  const auctionsOf = async (query) =>
    onFile(await pipelineOf(query), events)
      .panes.map(({ value }) => value.auction)
      .sort();
  expect(await auctionsOf('q5')).toEqual([1, 1, 2, 2]);
  expect(await auctionsOf('q7')).toEqual([1, 1, 2]);
});
