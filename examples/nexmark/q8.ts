// New sellers: who opened an auction in the same 10 seconds in which they signed up?
import { coGroupByKey, fixed } from 'mullion';
import { auctions, people } from './events.ts';

export default coGroupByKey(
  {
    names: people.keyBy((person) => person.id).map((person) => person.name),
    reserves: auctions.keyBy((auction) => auction.seller).map((auction) => auction.reserve),
  },
  fixed('10s'),
).flatMap(({ names, reserves }, { key: id }) =>
  names.flatMap((name) => reserves.map((reserve) => ({ id, name, reserve }))),
);
