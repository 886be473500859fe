import assert from 'node:assert';
import { billFor } from '../../lib/cost/prices.ts';
import { DEFAULT_WORKLOAD, shardsOf } from '../../lib/cost/workload.ts';
import { count, events, sum } from '../../lib/index.ts';
import { MINUTE, SECOND } from '../../lib/model/duration.ts';
import { floorTo } from '../../lib/model/instant.ts';
import { earlyPart } from '../../lib/model/triggers.ts';
import { Account } from './account.ts';
import { Answers } from './answers.ts';
import { Meter } from './meter.ts';
import { FIRST_SEND, produce } from './traffic.ts';

/** Work that is put off would look cheap, so a run fails if a pane is later than this: two minutes, as a rule. */
const longestDelayMs = ({ tickMs, later }) => 100 * SECOND + 2 * tickMs * (1 + later.length);

/** Metering starts and ends this far into a minute, away from when its panes come, so that it sees each minute's once. */
const calmSecond = (workload) => (shardsOf(workload) > 0 ? 55 : 35);

/** The key that a user's clicks have in the end. A second stage with `keys` puts the users into so many teams. */
function lastKey({ later: [second], parts }, user) {
  return second?.keys === undefined || parts ? user : `t${Number.parseInt(user.slice(1), 10) % second.keys}`;
}

/** Counts clicks and sums their prices, by user. With `parts`, each user is spread over so many keys at first. */
export function pipelineFor(workload) {
  const { ids, windows, trigger, repeatHorizonMs, parts, later } = workload;
  const first = events({ time: 'at', repeatHorizon: repeatHorizonMs, ...(ids && { id: 'id' }) })
    .keyBy(parts ? (click) => [click.user, click.price % parts] : (click) => click.user)
    .window(windows, { trigger })
    .combine({ clicks: count(), spend: sum((click) => click.price) });
  const [second] = later;
  if (second === undefined) return first;
  const keyed = second.keys ? first.keyBy((_, { key }) => lastKey(workload, parts ? key[0] : key)) : first;
  const windowed = second.keys && !second.windows ? keyed : keyed.window(second.windows ?? windows);
  return windowed.combine({ clicks: sum(({ clicks }) => clicks), spend: sum(({ spend }) => spend) });
}

/**
 * Runs a workload, and throws unless every pane is right. After `warmUp` minutes and part of another, by default
 * enough for each fold to have a full horizon of receipts to read, it meters `minutes` for each of `phases`, which
 * may change `pollers`, or `via` between SQS and HTTP. Beyond a `Workload` it takes `clicks` (send those of
 * clicks.mjs), `extraKeys` (sent once each, in the first minute), `batchSize`, `parts` and `isPunctual`.
 */
export async function run({ warmUp = 11, minutes = 4, phases = [{}], ...options }) {
  const workload = { ...DEFAULT_WORKLOAD, ...options };
  const account = new Account(pipelineFor(workload), workload);
  const { clock, table } = account;
  const answers = new Answers(workload.later[0]?.windows ?? workload.windows);
  const periodMs = minutes * MINUTE;
  const startAt = floorTo(FIRST_SEND, MINUTE) + warmUp * MINUTE + calmSecond(workload) * SECOND;
  const endAt = startAt + phases.length * periodMs;
  account.onOutput = (queue, body) => answers.receive(queue, body, clock.now);
  await clock.run(FIRST_SEND - clock.now);
  produce(account, workload, endAt, (event) => answers.expect(event, lastKey(workload, event.user)));
  await clock.run(startAt - clock.now);

  const results = [];
  for (const phase of phases) {
    Object.assign(workload, phase);
    const rowsBefore = table.names();
    account.usePollers(workload.pollers);
    account.meter = new Meter();
    await clock.run(periodMs);
    const firesEarly = earlyPart(workload.trigger) !== null;
    assert(
      !firesEarly || answers.lastEarlyAt > clock.now - periodMs,
      'no early pane came while it was metered',
    );
    const heads = (workload.keyGroups ?? workload.keys) * (1 + workload.later.length);
    const bytes = table.settledBytes(rowsBefore, periodMs, clock.now, heads);
    results.push({ workload: { ...workload }, ...summary(account, periodMs / SECOND, bytes) });
  }

  await clock.run(SECOND);
  account.request('POST /watermark', '{"end":true}');
  await clock.run(2 * longestDelayMs(workload));
  if (account.bugs.length > 0) throw account.bugs[0];
  const windows = answers.check(endAt);
  assert(
    answers.longestDelayMs < longestDelayMs(workload),
    `a pane came ${answers.longestDelayMs} ms after its end`,
  );
  return results.map((result) => ({ ...result, windows, longestDelayMs: answers.longestDelayMs }));
}

/** Rates are for each second. */
function summary({ meter, cloud }, seconds, tableBytes) {
  const rates = (word) =>
    Object.fromEntries(Object.entries(meter.under(word)).map(([name, total]) => [name, total / seconds]));
  const usage = {
    writeUnits: meter.sum('write') / seconds,
    readUnits: meter.sum('read') / seconds,
    queueRequests: meter.sum('queue') / seconds,
    fifoRequests: meter.sum('fifo') / seconds,
    invocations: meter.sum('invocations') / seconds,
    gbSeconds: meter.sum('gbSeconds') / seconds,
    apiRequests: meter.get('api') / seconds,
    scheduledRuns: meter.get('scheduled') / seconds,
    logBytes: meter.get('logs') / seconds,
    putUnits: meter.get('puts') / seconds,
    tableBytes,
    shards: cloud.stream?.shards.length ?? 0,
    metrics: meter.sum('metric'),
  };
  return {
    usage,
    bill: billFor(usage),
    events: meter.get('events') / seconds,
    panes: meter.get('messages results') / seconds,
    writes: rates('write'),
    reads: rates('read'),
    invocations: rates('invocations'),
    gbSeconds: rates('gbSeconds'),
    longestMs: meter.under('longest'),
    tasksInOneTick: meter.get('tasksInOneTick'),
  };
}
