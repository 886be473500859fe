// Beam's vectors through a Kinesis stream on the emulators. ALL_VECTORS=1 runs all, and not one in twenty.
import { test } from 'vitest';
import { aggregations, check, vectors } from './vectors.ts';

const chosen = vectors.filter((_, index) => process.env.ALL_VECTORS || index % 20 === 0);

test.concurrent.each(chosen.map((vector, index) => [vector.name, vector, index]))('%s', (_, vector, index) =>
  check(vector, index % 2 === 0 ? aggregations.combine : aggregations.groupByKey, {
    on: 'emulators',
    stream: true,
    keyGroups: index % 4 < 2 ? 1 : undefined,
  }),
);
