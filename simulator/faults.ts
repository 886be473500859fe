import { type AwsCalls, Unavailable } from '../lib/aws/calls.ts';
import type { QueueName } from '../lib/aws/environment.ts';
import type { Feed } from '../lib/aws/event-sources.ts';
import type { Clock } from './clock.ts';
import type { Cloud } from './cloud.ts';
import type { Order } from './queue.ts';
import type { Random } from './random.ts';

/** The chance of each fault, per call or per delivery, and the size of the ones that have one. */
export interface Faults {
  /** The invocation dies before or after a call. */
  readonly death: number;
  /** A call takes seconds, so that others pass it. */
  readonly slowCall: number;
  /** A call is applied, and then fails, or is applied again by the SDK's retry. */
  readonly lostReply: number;
  /** A call hangs until its invocation has timed out, and then lands. */
  readonly landsLate: number;
  readonly throttle: number;
  /** Unprocessed items, partly failed sends, and short or empty pages. */
  readonly partial: number;
  /** Lambda takes a batch and never starts it. */
  readonly lostInvocation: number;
  /** Lambda finishes a batch and fails to delete it. */
  readonly undeleted: number;
  /** A message is handed out again while it is in flight. */
  readonly duplicate: number;
  /** A message is passed over for up to 3 s at a time, so that later ones overtake it. */
  readonly overtaken: number;
  /** A scheduled run or a tick is missed, or comes twice. */
  readonly oddTick: number;
  readonly skewMs: number;
  /** A count is from up to this long ago. */
  readonly staleDepthMs: number;
  /** Makes the input queue's count into the one that is reported. */
  readonly miscount: Miscount | undefined;
  /** Which messages of a backlog SQS hands out first: the `oldest`, the `newest` or `any`. */
  readonly order: Order;
  /**
   * How Lambda keeps a batch past its window, for up to 20 s in all. With `polls`, until its next poll brings
   * something. With `small`, for the whole time if it has fewer than ten messages.
   */
  readonly quiet: 'polls' | 'small' | undefined;
  /** How long a poller takes over each receive, if not as usual. Seconds make a backlog. */
  readonly roundTripMs: number | undefined;
  /** Deliveries after which SQS itself moves a message to the dead-letter queue. */
  readonly maxReceives: number;
  /** The calls or event sources that are wholly down, by name. */
  readonly down: readonly string[];
  /** The functions that Lambda throttles wholly. Their event sources go on taking batches, and drop them. */
  readonly throttled: readonly string[];
}

export const NO_FAULTS: Faults = {
  death: 0,
  slowCall: 0,
  lostReply: 0,
  landsLate: 0,
  throttle: 0,
  partial: 0,
  lostInvocation: 0,
  undeleted: 0,
  duplicate: 0,
  overtaken: 0,
  oddTick: 0,
  skewMs: 0,
  staleDepthMs: 0,
  miscount: undefined,
  order: 'oldest',
  quiet: undefined,
  roundTripMs: undefined,
  maxReceives: Infinity,
  down: [],
  throttled: [],
};

/** The name of a fault that is given as a number. */
export type Chance = { [Name in keyof Faults]: Faults[Name] extends number ? Name : never }[keyof Faults];

type Miscount = (count: number, random: Random) => number;

/** What decides which faults strike, and counts them. */
export interface Host {
  readonly clock: Clock;
  readonly random: Random;
  readonly faults: Faults;
  /** Always gives true, so that it can end a condition. */
  count(name: string, by?: number): boolean;
}

export type CallName = keyof AwsCalls;

/** One call of a handler by Lambda. */
export interface Invocation {
  readonly name: Feed['handler'];
  readonly event: unknown;
  readonly deadline: number;
  /** Resolves to undefined if it failed in any way. */
  readonly ended: Promise<Outcome | undefined>;
  /** Ends it, as a failure unless it is given an outcome. */
  kill(outcome?: Outcome): void;
  dead: boolean;
  /** It is computing until this time, and makes no call. */
  busyUntil: number;
  firstReadAt?: number;
  /** The call at which it is to die, and the one that is to be refused. */
  diesAt?: CallName;
  refused?: CallName;
}

export interface Outcome {
  readonly result: unknown;
}

type CloudHost = Host & { readonly cloud: Cloud };
type Calls = Cloud['calls'];

const WRITES: readonly CallName[] = ['swapRow', 'writeRows', 'sendMessages', 'putObject', 'putRecords'];

/** Makes one call on behalf of an invocation, with whatever faults chance picks. Never settles if that dies. */
export async function faultyCall(
  world: CloudHost,
  invocation: Invocation,
  name: CallName,
  args: unknown[],
): Promise<unknown> {
  const { clock, random, faults } = world;
  const happens = (fault: Chance): boolean => random.chance(faults[fault]) && world.count(fault);
  const hang = (): Promise<never> => new Promise(() => undefined);
  const latency = (): number => (happens('slowCall') ? random.between(200, 12_000) : random.between(1, 15));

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

function apply(world: CloudHost, name: CallName, args: unknown[]): unknown {
  const { cloud, random, faults } = world;
  const partly = PARTLY[name] as ((calls: Calls, random: Random, ...args: unknown[]) => unknown) | undefined;
  if (partly && random.chance(faults.partial) && world.count('partial'))
    return partly(cloud.calls, random, ...args);
  if (name === 'countMessages') return reportedCount(world, args[0] as QueueName);
  return (cloud.calls[name] as (...args: unknown[]) => unknown)(...args);
}

function reportedCount(world: CloudHost, queue: QueueName): number {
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
} satisfies Record<string, Miscount>;

function split<Item>(random: Random, items: readonly Item[]): [Item[], Item[]] {
  const [done, left]: [Item[], Item[]] = [[], []];
  for (const item of items) (random.chance(0.5) ? done : left).push(item);
  return [done, left];
}

/** Each call that can do only part of its work, doing so. */
const PARTLY: {
  [Name in CallName]?: (
    calls: Calls,
    random: Random,
    ...args: Parameters<Calls[Name]>
  ) => ReturnType<Calls[Name]>;
} = {
  getRows(calls, random, keys, consistent) {
    const [done, left] = split(random, keys);
    const rows = done.length > 0 ? random.shuffled(calls.getRows(done, consistent).rows) : [];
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
