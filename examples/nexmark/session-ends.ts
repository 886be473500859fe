// A second stage on q11: how many sessions ended in each minute, and how many bids did they have on average?
import { count, fixed, mean } from 'mullion';
import bidderSessions from './q11.ts';

export default bidderSessions
  .keyBy(() => null)
  .window(fixed('1m'))
  .combine({ sessions: count(), mean: mean((session) => session.bidsPerSession) });
