import { coGroupByKey, events, eventTime, fixed, max, sessions, sum } from 'mullion';

export type Touch = { id: string; at: number; user: string } & (
  | { type: 'ad'; campaign: string }
  | { type: 'sale'; price: number; note?: string }
);

const all = events<Touch>({ time: 'at', id: 'id', watermark: eventTime({ lag: '40s', idle: '5s' }) });

/** The best five seconds that any campaign had in each twenty, by the sales of the visits that it began. */
export default coGroupByKey(
  {
    ads: all.filter((touch) => touch.type === 'ad').keyBy((ad) => ad.user),
    sales: all.filter((touch) => touch.type === 'sale').keyBy((sale) => sale.user),
  },
  sessions('2s'),
)
  .map(({ ads, sales }) => ({
    campaign: ads[0]?.campaign ?? 'none',
    spend: sales.reduce((total, { price }) => total + price, 0),
  }))
  .keyBy((visit) => visit.campaign)
  .window(fixed('5s'))
  .combine(sum((visit) => visit.spend))
  .window(fixed('20s'))
  .combine(max());
