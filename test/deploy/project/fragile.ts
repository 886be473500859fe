import { existsSync } from 'node:fs';
import { count, events, fixed, manual, sum } from 'mullion';

/** One page kills the fire function until a file is there. The emulator runs functions on this machine. */
export default events<{ id: string; at: number; page: string }>({ time: 'at', id: 'id', watermark: manual() })
  .keyBy((view) => view.page)
  .window(fixed('10s'))
  .combine(count())
  .map((views, { key }) =>
    key === 'bad' && !existsSync(process.env.FIXED as string) ? process.exit(1) : views,
  )
  .window(fixed('20s'))
  .combine(sum());
