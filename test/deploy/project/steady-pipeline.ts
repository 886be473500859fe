import { count, events, eventTime, fixed } from 'mullion';

export default events<{ at: number }>({ time: 'at', watermark: eventTime({ lag: '3s' }) })
  .window(fixed('7s'))
  .combine(count());
