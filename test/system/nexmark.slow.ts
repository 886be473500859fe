import { expect, test } from 'vitest';
import { beamsAnswer, QUERIES, streamed } from '../nexmark/nexmark.ts';

test.each(QUERIES.flatMap((query) => [undefined, 4].map((keyGroups) => ({ query, keyGroups }))))(
  "$query gives Beam's answer through the handlers, with keyGroups $keyGroups",
  async ({ query, keyGroups }) => {
    const { answer, strays } = await streamed(query, { on: 'emulators', keyGroups, bundles: 3 });
    expect(strays).toEqual([]);
    expect(answer).toEqual(beamsAnswer(query));
  },
);
