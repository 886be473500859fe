// Highest bid: which bids had the highest price in each 10 seconds?
import { fixed } from 'mullion';
import { bids } from './events.ts';
import { greatest } from './greatest.ts';

export default bids
  .window(fixed('10s'))
  .combine(greatest((bid) => bid.price))
  .flatMap((highest) => highest.map(({ type: _, ...bid }) => bid));
