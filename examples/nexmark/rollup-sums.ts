// Each auction's bids by the second, rolled up into 10 seconds.
import { count, fixed, sum } from 'mullion';
import { bids } from './events.ts';

export default bids
  .keyBy((bid) => bid.auction)
  .window(fixed('1s'))
  .combine(count())
  .window(fixed('10s'))
  .combine(sum())
  .map((total, { key }) => ({ auction: key, bids: total }));
