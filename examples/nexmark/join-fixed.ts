// Auctions beside the bids for them, in each 10 seconds.
import { fixed } from 'mullion';
import { reservesAndPrices } from './reserves-and-prices.ts';

export default reservesAndPrices(fixed('10s'));
