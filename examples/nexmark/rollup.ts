// A third stage on rollup-sums: in each minute, the most bids that any auction had in 10 seconds.
import { fixed, max } from 'mullion';
import sums from './rollup-sums.ts';

export default sums
  .keyBy(() => null)
  .window(fixed('1m'))
  .combine({ bids: max((total) => total.bids) });
