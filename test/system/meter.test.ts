import { expect, test, vi } from 'vitest';
import { Meter } from '../../functions/meter.ts';

test("a stage's metrics have a dimension of their own, and the rest keep theirs", () => {
  const lines = [];
  const write = vi.spyOn(process.stdout, 'write').mockImplementation((line) => lines.push(String(line)) > 0);
  const meter = new Meter('shop');
  for (const metric of [
    ['StagePanes', 2, 1],
    ['StagePanes', 3, 1],
    ['StagePanes', 0, 2],
    ['Panes', 4],
    ['StuckKeys', 2],
    ['StuckKeys', 1],
  ])
    meter.add(...metric);
  meter.publish();
  meter.publish();
  write.mockRestore();
  const printed = lines.map((line) => JSON.parse(line));
  expect(printed.map(({ _aws, ...values }) => [_aws.CloudWatchMetrics[0].Dimensions, values])).toEqual([
    [[['service', 'stage']], { service: 'shop', stage: '1', StagePanes: 5 }],
    [[['service']], { service: 'shop', Panes: 4, StuckKeys: 1 }],
  ]);
});
