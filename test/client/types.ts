// Compiled, never run: each @ts-expect-error fails the compile if its line is accepted.
import type { SQSHandler } from 'aws-lambda';
import { count, events, fixed, type Pane } from 'mullion';
import { createProducer, createReader, type EventOf, LivePanes, type PaneOf } from 'mullion/client';

const pipeline = events<{ at: Date; user: string }>({ time: 'at' })
  .keyBy((click) => click.user)
  .window(fixed('1m'))
  .combine(count())
  .map((clicks) => ({ clicks, seen: new Set([1n]), when: new Date(), pair: [1, 'a'] as [number, string] }));

const click: EventOf<typeof pipeline> = { at: new Date(), user: 'ada' };
const producer = createProducer<typeof pipeline>({ url: '' });
producer.send(click);
producer.send([click]);
// @ts-expect-error
producer.send({ at: new Date(), user: 7 });
createProducer({ url: '' }).send({ anything: 1 });

const live = new LivePanes<PaneOf<typeof pipeline>>();
export const handler: SQSHandler = createReader<typeof pipeline>().handler((pane) => {
  pane satisfies Pane<string, { clicks: number; seen: string[]; when: string; pair: [number, string] }>;
  // @ts-expect-error
  pane.value.when.getTime();
  live.apply(pane).removed[0]?.value.clicks.toFixed();
});

createReader<typeof pipeline, 'late'>().poll('', (record) => {
  record.event satisfies { at: string; user: string };
  // @ts-expect-error
  record.value;
});

const bounces = pipeline.window(fixed('1h'), { withdrawals: true }).combine(count());
const standing = new LivePanes<PaneOf<typeof bounces>>();
createReader<typeof bounces>().handler((pane) => {
  // @ts-expect-error a withdrawal has no value
  pane.value.toFixed();
  if (!pane.withdrawn) pane.value.toFixed();
  standing.apply(pane).added[0]?.value.toFixed();
  for (const each of standing) each.value.toFixed();
});
createReader().handler((pane) => pane satisfies Pane);
