// User sessions: how many bids did each person make in each burst of bidding?
import { count, sessions } from 'mullion';
import { bids } from './events.ts';

export default bids
  .keyBy((bid) => bid.bidder)
  .window(sessions('10s'))
  .combine(count())
  .map((bidsPerSession, { key }) => ({ personId: key, bidsPerSession }));
