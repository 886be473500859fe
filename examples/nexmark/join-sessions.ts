// Auctions beside the bids for them, in sessions that the events of either side extend.
import { sessions } from 'mullion';
import { reservesAndPrices } from './reserves-and-prices.ts';

export default reservesAndPrices(sessions('10s'));
