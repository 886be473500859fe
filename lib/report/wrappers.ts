// A wrapper that the pipeline takes without complaint counts as one event, or as none.
import type { Account } from '../engine/account.ts';
import type { Plan } from '../model/plan.ts';
import type { Listed } from '../model/wrappers.ts';
import { attempt, type Uses, usesOf } from './uses.ts';

/** What producers call the list of their events. A span or a visit may also have `events` of its own. */
const [SURE_NAME, LIKELY_NAME] = [/\.(?:batch|records|logEvents)$/i, /events$/i];

/** Trying an example runs the user's steps, which is done only once. */
const verdicts = new WeakMap<Listed, boolean>();

/**
 * An order has a list too, of its lines. But those lack some of what the pipeline finds in the order. A row that is
 * all of the input is likely to be a query's answer.
 */
function isWrapper({ event, field, path, firstItem }: Listed, uses: Uses, isAlone: boolean): boolean {
  const read = [...uses.fieldsRead(event)];
  const isOnlyIn = (one: object, other: object): boolean =>
    read.some((name) => Object.hasOwn(one, name) && !Object.hasOwn(other, name));
  if (read.includes(field)) return false;
  if (SURE_NAME.test(path)) return true;
  if (isOnlyIn(event, firstItem)) return LIKELY_NAME.test(path) && isOnlyIn(firstItem, event);
  const isThin = Object.keys(event).length <= Math.max(1, Object.keys(firstItem).length - 1);
  return isOnlyIn(firstItem, event) || LIKELY_NAME.test(path) || isThin || isAlone;
}

export function wrapperWarning(plan: Plan, { withLists, total }: Account): string | undefined {
  const { unwrap } = plan.source;
  // `(body) => [body]` says that the row is the event.
  const isMeant = ({ event }: Listed): boolean => {
    const given = unwrap && attempt(() => unwrap(event));
    return given === event || (Array.isArray(given) && given[0] === event);
  };
  const wrapper = [...withLists.values()]
    .sort((a, b) => b.length - a.length)
    .find((list) => {
      if (!verdicts.has(list))
        verdicts.set(
          list,
          !isMeant(list) && isWrapper(list, usesOf(plan), total === 1 && !unwrap && list.length > 1),
        );
      return verdicts.get(list);
    });
  if (wrapper === undefined) return undefined;
  if (unwrap !== undefined) {
    return (
      `What unwrap gives holds a list at ${wrapper.path} that the pipeline does not open, so each was taken for one event. ` +
      'If the events are its items, have unwrap return those.'
    );
  }
  return (
    'Some rows hold a list that the pipeline does not open, so each was taken for one event. ' +
    `If the events are its items, give events() unwrap: (body) => body${wrapper.path}.`
  );
}
