// Uses only what the first release had, since that deploys it too.
import { afterDelay, afterWatermark, count, events, eventTime, fixed, sessions, top } from 'mullion';

export interface Visit {
  id?: string;
  n: number;
  at: number;
  user: string;
}

const changes = process.env.CHANGES ?? '';
const numbers = () => top(100_000, (visit: Visit) => visit.n);

export default events<Visit>({ time: 'at', id: 'id', watermark: eventTime({ lag: '20s' }) })
  .keyBy((visit) => visit.user)
  .window(changes.includes('window') ? fixed('10s') : sessions('45s'), {
    trigger: afterWatermark({ early: afterDelay('4s') }),
  })
  .combine({ visits: count(), seen: numbers(), ...(changes.includes('field') && { added: numbers() }) });
