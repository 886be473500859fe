// The events of an online auction, which all the queries share.
import { events } from 'mullion';

export interface Person {
  type: 'person';
  id: number;
  name: string;
  emailAddress: string;
  creditCard: string;
  city: string;
  state: string;
  dateTime: string;
}

export interface Auction {
  type: 'auction';
  id: number;
  itemName: string;
  description: string;
  initialBid: number;
  reserve: number;
  expires: string;
  /** A person's id. */
  seller: number;
  category: number;
  dateTime: string;
}

export interface Bid {
  type: 'bid';
  /** An auction's id. */
  auction: number;
  /** A person's id. */
  bidder: number;
  price: number;
  dateTime: string;
}

const all = events<Person | Auction | Bid>({ time: 'dateTime' });

export const people = all.filter((event) => event.type === 'person');
export const auctions = all.filter((event) => event.type === 'auction');
export const bids = all.filter((event) => event.type === 'bid');
