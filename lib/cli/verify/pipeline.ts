// What `mullion verify` deploys, once with lateness allowed and once without.
import { count, distinct, events, eventTime, fixed, sum } from '../../index.ts';
import { LAG_MS, type TrialEvent, WINDOW_MS } from './judge.ts';

export default events<TrialEvent>({
  time: 'at',
  timeUnit: 'ms',
  id: 'id',
  watermark: eventTime({ lag: LAG_MS }),
})
  .keyBy((event) => event.user)
  .window(fixed(WINDOW_MS), { allowedLateness: Number(process.env.LATENESS_MS) })
  .combine({ events: count(), ids: distinct((event) => event.id), units: sum((event) => event.units) });
