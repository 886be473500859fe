// Hot items: which auctions had the most bids in the last 10 seconds? Answered every 5.
import { count, sliding } from 'mullion';
import { bids } from './events.ts';
import { greatest } from './greatest.ts';

export default bids
  .keyBy((bid) => bid.auction)
  .window(sliding('10s', { every: '5s' }))
  .combine(count())
  .map((num, { key }) => ({ auction: key, num }))
  // All the counts of one window meet under one key.
  .keyBy(() => null)
  .combine(greatest((item) => item.num))
  .flatMap((hottest) => [...hottest]);
