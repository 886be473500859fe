import { type Arrival, addBundle, advance, type KeyFiring, type Keys } from '../../engine/keys.ts';
import type { Rules } from '../../engine/state.ts';
import type { Era } from '../era.ts';

/**
 * Brings keys to a watermark, and adds a bundle there if one is given. In a drain they first go as far as the
 * stream truly has. What fires beyond that is marked as drained, and no window there is filled.
 */
export function* moved(
  { drain }: Era,
  rules: Rules,
  keys: Keys,
  bundle: readonly Arrival[] | undefined,
  watermark: number,
  clock: number,
): Generator<KeyFiring> {
  const move = (by: Rules): Generator<KeyFiring> =>
    bundle ? addBundle(by, keys, bundle, watermark, clock) : advance(by, keys, watermark, clock);
  if (drain === undefined || watermark <= drain.watermark) return yield* move(rules);
  for (const [key, state] of keys) {
    if (state.watermark < drain.watermark)
      yield* advance(rules, new Map([[key, state]]), drain.watermark, clock);
  }
  for (const [key, firing] of move({ ...rules, fillMs: 0, drainedFrom: drain.watermark }))
    yield [key, { ...firing, drained: true }];
}
