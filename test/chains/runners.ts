import { BoundedRunner } from '../../lib/bounded/runner.ts';
import { planOf } from '../../lib/model/plan.ts';

/** What `mullion run` gives for a file of these events. */
export function onFile(pipeline, events) {
  const runner = new BoundedRunner(planOf(pipeline));
  for (const event of events) runner.add(event);
  const outputs = [...runner.finish()].flat();
  const from = (queue) => outputs.filter((each) => each.queue === queue).map(({ body }) => JSON.parse(body));
  return { panes: from('results'), rejected: from('rejected') };
}
