import type { Feed, StageWriter } from '../../engine/feed.ts';
import type { Output } from '../../engine/output.ts';
import type { Firing } from '../../engine/step.ts';
import type { Reducer } from '../../model/combiner.ts';
import { isVacated } from '../../model/combiners/fed.ts';
import type { KeyId } from '../../model/key.ts';
import type { Fired } from '../deployment.ts';

/**
 * Writes a firing, and says for an observer what came of it. A stage that feeds another makes no messages,
 * so there `show` gives those that the firing would have made.
 */
export function writeObserved(
  writer: StageWriter,
  reducer: Reducer,
  key: KeyId,
  firing: Firing,
  into: { readonly outputs: Output[]; readonly feeds: Feed[] },
  show: (() => Output[]) | undefined,
): Fired {
  const replaced = firing.overtaken ?? firing.window.sent;
  const [outputs, feeds]: [Output[], Feed[]] = [[], []];
  writer.write(key, firing, outputs, feeds);
  for (const output of outputs) into.outputs.push(output);
  for (const feed of feeds) into.feeds.push(feed);
  const shown = firing.overtaken === undefined ? (show?.() ?? outputs) : [];
  const isEmpty = firing.window.empty !== undefined || isVacated(reducer, firing.acc);
  // The window goes on changing, and the accumulator is too big to keep.
  return {
    key,
    firing: { ...firing, window: { ...firing.window }, acc: undefined },
    isEmpty,
    replaced,
    outputs: shown,
    feeds,
  };
}
