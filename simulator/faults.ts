import { Unavailable } from '../lib/aws/calls.ts';

/** The chance of each fault, per call or per delivery, and the size of the ones that have one. */
export const NO_FAULTS = {
  /** The invocation dies before or after a call. */
  death: 0,
  /** A call takes seconds, so that others pass it. */
  slowCall: 0,
  /** A call is applied, and then fails, or is applied again by the SDK's retry. */
  lostReply: 0,
  /** A call hangs until its invocation has timed out, and then lands. */
  landsLate: 0,
  throttle: 0,
  /** Unprocessed items, partly failed sends, and short or empty pages. */
  partial: 0,
  /** Lambda takes a batch and never starts it. */
  lostInvocation: 0,
  /** Lambda finishes a batch and fails to delete it. */
  undeleted: 0,
  /** A message is handed out again while it is in flight. */
  duplicate: 0,
  /** A message is passed over for up to 3 s at a time, so that later ones overtake it. */
  overtaken: 0,
  /** A scheduled run or a tick is missed, or comes twice. */
  oddTick: 0,
  skewMs: 0,
  /** A count is from up to this long ago. */
  staleDepthMs: 0,
  /** Makes the input queue's count into the one that is reported. */
  miscount: undefined,
  /** Which messages of a backlog SQS hands out first: the `oldest`, the `newest` or `any`. */
  order: 'oldest',
  /**
   * How Lambda keeps a batch past its window, for up to 20 s in all. With `polls`, until its next poll brings
   * something. With `small`, for the whole time if it has fewer than ten messages.
   */
  quiet: undefined,
  /** How long a poller takes over each receive, if not as usual. Seconds make a backlog. */
  roundTripMs: undefined,
  /** Deliveries after which SQS itself moves a message to the dead-letter queue. */
  maxReceives: Infinity,
  /** The calls or event sources that are wholly down, by name. */
  down: [],
  /** The functions that Lambda throttles wholly. Their event sources go on taking batches, and drop them. */
  throttled: [],
};

const WRITES = ['swapRow', 'writeRows', 'sendMessages', 'putObject', 'putRecords'];

/** Makes one call on behalf of an invocation, with whatever faults chance picks. Never settles if that dies. */
export async function faultyCall(world, invocation, name, args) {
  const { clock, random, faults } = world;
  const happens = (fault) => random.chance(faults[fault]) && world.count(fault);
  const hang = () => new Promise(() => undefined);
  const latency = () => (happens('slowCall') ? random.between(200, 12_000) : random.between(1, 15));

  if (happens('death') || invocation.diesAt === name) invocation.kill();
  if (invocation.dead) return hang();
  if (WRITES.includes(name) && happens('landsLate')) {
    clock.after(invocation.deadline - clock.now + random.between(1, 60_000), () => apply(world, name, args));
    return hang();
  }
  if (invocation.busyUntil > clock.now) await clock.sleep(Math.ceil(invocation.busyUntil - clock.now));
  if (invocation.dead) return hang();
  // From here the request is on its way, and lands even if its sender dies.
  await clock.sleep(latency());
  let failure =
    faults.down.includes(name) || invocation.refused === name || happens('throttle')
      ? 'throttled'
      : undefined;
  let result = failure ? undefined : apply(world, name, args);
  if (!failure && happens('lostReply')) {
    await clock.sleep(random.between(1, 9000));
    if (invocation.dead || random.chance(0.4)) failure = 'timed out';
    else result = apply(world, name, args);
  }
  if (happens('death')) invocation.kill();
  if (faults.slowCall > 0) await clock.sleep(latency());
  if (invocation.dead) return hang();
  if (failure) throw new Unavailable(`${name} ${failure}`);
  return result;
}

function apply(world, name, args) {
  const { cloud, random, faults } = world;
  const partly = PARTLY[name];
  if (partly && random.chance(faults.partial) && world.count('partial'))
    return partly(cloud.calls, random, ...args);
  return name === 'countMessages' ? reportedCount(world, args[0]) : cloud.calls[name](...args);
}

function reportedCount(world, queue) {
  const { cloud, random, faults } = world;
  const count =
    faults.staleDepthMs > 0 && world.count('staleDepth')
      ? cloud.queues[queue].count(random.between(0, faults.staleDepthMs))
      : cloud.calls.countMessages(queue);
  return queue === 'input' && faults.miscount && world.count('miscount')
    ? faults.miscount(count, random)
    : count;
}

/** Ways for a count to be wrong, for `miscount`. */
export const MISCOUNTS = {
  oneOver: (count) => count + 1,
  farOver: (count) => 3 * count + 10_000,
  half: (count) => Math.floor(count / 2),
  zero: () => 0,
  wild: (count, random) => random.between(0, 2 * count + 50),
};

function split(random, items) {
  const [done, left] = [[], []];
  for (const item of items) (random.chance(0.5) ? done : left).push(item);
  return [done, left];
}

const PARTLY = {
  getRows(calls, random, keys, consistent) {
    const [done, left] = split(random, keys);
    const rows = done.length > 0 ? random.shuffled(calls.getRows(done).rows) : [];
    // A read that is not consistent may simply not see a row yet.
    return { rows, unprocessed: consistent ? left : [] };
  },
  queryRows(calls, random, range, after) {
    if (random.chance(0.3)) return { rows: [], last: after ?? ' ' };
    return calls.queryRows(
      { ...range, limit: Math.min(range.limit ?? Infinity, random.between(1, 2)) },
      after,
    );
  },
  writeRows(calls, random, writes) {
    const [done, left] = split(random, writes);
    if (done.length > 0) calls.writeRows(done);
    return left;
  },
  putRecords(calls, random, records) {
    const [done, left] = split(random, records);
    if (done.length > 0) calls.putRecords(random.shuffled(done));
    return left;
  },
  sendMessages(calls, random, queue, messages) {
    const [done, left] = split(random, messages);
    if (done.length > 0) calls.sendMessages(queue, done);
    return left;
  },
};
