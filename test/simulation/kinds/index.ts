import { chain } from './chain.ts';
import { killers } from './killers.ts';
import { redeploy } from './redeploy.ts';
import { replay } from './replay.ts';
import { steady } from './steady.ts';
import { storm } from './storm.ts';
import { stream } from './stream.ts';
import { stuck } from './stuck.ts';

/**
 * The kinds of scenario, each with its share of the seeds. From a seed, `draw` gives `{ world, shown, play }`:
 * a World, what to print if it fails, and a function that runs it and gives counts, or fails an assertion.
 */
export const KINDS = {
  storm: { draw: storm, share: 20 },
  steady: { draw: steady, share: 4 },
  chain: { draw: chain, share: 7 },
  stuck: { draw: stuck, share: 1 },
  stream: { draw: stream, share: 6 },
  replay: { draw: replay, share: 1 },
  killers: { draw: killers, share: 1 },
  redeploy: { draw: redeploy, share: 1 },
};
