import { START } from '../../simulator/world.ts';
import { KINDS } from './kinds/index.ts';

const TURNS = Object.entries(KINDS).flatMap(([name, { share }]) => Array(share).fill(name));

/** Runs one seed, unless `only` turns its scenario down. Gives what happened, or throws an error that says how to run it again. */
export async function simulate(seed, kind = TURNS[seed % TURNS.length], only = () => true) {
  if (!(kind in KINDS)) throw new Error(`There is no kind "${kind}". Choose from ${Object.keys(KINDS)}.`);
  const { world, shown, play } = KINDS[kind].draw(seed);
  if (!only(shown)) return {};
  try {
    const counts = await play();
    if (world.bugs.length > 0) throw world.bugs[0];
    return { ...world.counts, ...counts, [`${kind} seeds`]: 1 };
  } catch (cause) {
    const message = `Seed ${seed} failed at ${world.clock.now - START} ms: ${cause.message}`;
    const replay = `Replay: npm run simulate -- --kind ${kind} --from ${seed} --count 1`;
    const scenario = JSON.stringify(shown, (_, value) => (typeof value === 'function' ? value.name : value));
    throw new Error(`${message}\n${scenario}\n${replay}`, { cause });
  }
}
