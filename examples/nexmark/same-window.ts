// How many bids did an auction's bidders make on average, in each 10 seconds?
import { count, fixed, mean } from 'mullion';
import { bids } from './events.ts';

export default bids
  .keyBy(({ auction, bidder }) => ({ auction, bidder }))
  .window(fixed('10s'))
  .combine(count())
  // With no new windows, each count stays in the one that it has.
  .keyBy((_, { key }) => key.auction)
  .combine(mean())
  .map((average, { key }) => ({ auction: key, mean: average }));
