// Local item suggestion: who in Oregon, Idaho or California sells in category 10?
import { afterDelay, coGroupByKey, globalWindow, repeatedly } from 'mullion';
import { auctions, people } from './events.ts';

const STATES = ['OR', 'ID', 'CA'];

export default coGroupByKey(
  {
    sellers: people.filter((person) => STATES.includes(person.state)).keyBy((person) => person.id),
    items: auctions.filter((auction) => auction.category === 10).keyBy((auction) => auction.seller),
  },
  // A seller and an auction may be any time apart, so the window never ends, and a trigger sends its panes.
  globalWindow(),
  { trigger: repeatedly(afterDelay('10s')) },
).flatMap(({ sellers, items }) =>
  sellers.flatMap(({ name, city, state }) => items.map(({ id }) => ({ name, city, state, id }))),
);
