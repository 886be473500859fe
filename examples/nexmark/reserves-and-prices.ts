import { coGroupByKey, type Pipeline, type Windows } from 'mullion';
import { type Auction, auctions, type Bid, bids, type Person } from './events.ts';

interface Joined {
  auction: number;
  reserves: number[];
  prices: number[];
}

const ascending = (amounts: number[]): number[] => amounts.toSorted((a, b) => a - b);

/** A full outer join of auctions and their bids. In any window, either list may be empty. */
export function reservesAndPrices(windows: Windows): Pipeline<Person | Auction | Bid, number, Joined> {
  return coGroupByKey(
    {
      reserves: auctions.keyBy((auction) => auction.id).map((auction) => auction.reserve),
      prices: bids.keyBy((bid) => bid.auction).map((bid) => bid.price),
    },
    windows,
  ).map(({ reserves, prices }, { key }) => ({
    auction: key,
    reserves: ascending(reserves),
    prices: ascending(prices),
  }));
}
