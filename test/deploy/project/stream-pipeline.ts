import { count, events, eventTime, fixed, sum } from 'mullion';

export interface Sale {
  at: number;
  user: string;
  price: number;
  deadly?: boolean;
}

// With no ids, only the shards' order keeps a retried batch from counting twice.
export default events<Sale>({ time: 'at', watermark: eventTime({ lag: '40s', idle: '5s' }) })
  .keyBy((sale) => (sale.deadly ? process.exit(1) : sale.user))
  .window(fixed('10s'))
  .combine({ sales: count(), spend: sum((sale) => sale.price) });
